package edge

import (
	"net"
	"testing"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/memory"
	"subrelay/internal/testkit/heaptest"
)

type bareFramer struct{}

func (bareFramer) Size(results []event.Result) (size int) {
	for _, r := range results {
		size += len(r.JSON)
	}
	return size
}

func (bareFramer) Frame(dst []byte, r *event.Result) (head, body []byte, tail string) {
	return dst, r.JSON, ""
}

func TestQueuesAreCountedWithinTwiceTheirHeap(t *testing.T) {
	toAll := func(outs []*Outbox, release bool, blocks, each, size int) {
		var streams []*Stream
		for _, o := range outs {
			s := o.NewStream(bareFramer{})
			if streams = append(streams, &s); release {
				s.Release()
			}
		}
		for range blocks {
			results := make([]event.Result, each)
			for i := range results {
				results[i].JSON = make([]byte, size)
			}
			for _, s := range streams {
				s.Receive(results)
			}
		}
	}
	replies := func(count, size int) func([]*Outbox) {
		return func(outs []*Outbox) {
			for _, o := range outs {
				for range count {
					o.SendParts([][]byte{make([]byte, size)}, nil)
				}
			}
		}
	}
	for name, fill := range map[string]func([]*Outbox){
		"a large block":  func(outs []*Outbox) { toAll(outs, true, 1, 20_000, 600) },
		"small blocks":   func(outs []*Outbox) { toAll(outs, true, 5000, 1, 600) },
		"held back":      func(outs []*Outbox) { toAll(outs, false, 100, 100, 600) },
		"a large result": func(outs []*Outbox) { toAll(outs, true, 1, 1, 8<<20) },
		"short replies":  replies(5000, 40),
		"long replies":   replies(10, 100<<10),
	} {
		t.Run(name, func(t *testing.T) {
			ledger := memory.New(memory.Limit{}, memory.Limit{})
			counted := func() int {
				ledger.Census()
				byKind, _ := ledger.Usage()
				return byKind[memory.Queues]
			}
			e := New(Config{Memory: ledger, MaxBacklog: 1 << 30})
			var outs []*Outbox
			var theirs []net.Conn
			for range 10 {
				ours, far := net.Pipe()
				defer far.Close()
				outs, theirs = append(outs, e.NewOutbox(ours, "192.0.2.1", nil)), append(theirs, far)
			}

			before := heaptest.Live()
			fill(outs)
			for _, far := range theirs { // so that every writer is stuck, if it has anything
				_ = far.SetReadDeadline(time.Now().Add(50 * time.Millisecond))
				_, _ = far.Read(make([]byte, 1))
			}
			if got, heap := counted(), heaptest.Live()-before; got < heap/2 || got > heap*2 {
				t.Errorf("%d bytes are counted for %d of heap", got, heap)
			}
			for _, o := range outs {
				o.Sever()
				o.Wait()
			}
			if got := counted(); got != 0 {
				t.Errorf("%d bytes are left", got)
			}
		})
	}
}
