package wsserver

import (
	"bytes"
	"fmt"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

// stalledConn keeps each write, and lets none return until it is resumed.
type stalledConn struct {
	net.Conn
	resume chan struct{}
	writes [][]byte
}

func (c *stalledConn) Write(p []byte) (int, error) {
	<-c.resume
	c.writes = append(c.writes, slices.Clone(p))
	return len(p), nil
}

func (*stalledConn) SetDeadline(time.Time) error     { return nil }
func (*stalledConn) SetReadDeadline(time.Time) error { return nil }

// sendToStalled queues entries of ten results while the first write is stalled,
// and then "end". It returns the writes, and the frame of each result.
func sendToStalled(t *testing.T, entries, limit int) (writes, frames [][]byte, overruns int) {
	t.Helper()
	synctest.Test(t, func(*testing.T) {
		conn := &stalledConn{resume: make(chan struct{})}
		o := &outbox{conn: conn, limit: limit, writers: &writers{}, onFull: func() { overruns++ }}
		for range entries {
			e := entry{id: "0x1"}
			for range 10 {
				result := fmt.Appendf(nil, "%d", len(frames))
				e.results, frames = append(e.results, result), append(frames, appendNotification(nil, e.id, result))
			}
			o.send(e)
			synctest.Wait()
		}
		o.finish([]byte("end"))
		o.send(entry{frames: []byte("too late")})
		close(conn.resume)
		o.writer.Wait()
		writes = conn.writes
	})
	return writes, frames, overruns
}

func TestOutboxWritesAllThatIsQueuedAtOnce(t *testing.T) {
	writes, frames, _ := sendToStalled(t, 50, 1<<20)
	if len(writes) != 2 || !bytes.Equal(writes[1], append(slices.Concat(frames[10:]...), "end"...)) {
		t.Errorf("%d writes, want the stalled one and one with all the rest", len(writes))
	}
}

func TestOutboxSplitsALongQueueWithoutLoss(t *testing.T) {
	writes, frames, _ := sendToStalled(t, 500, 1<<20)
	if len(writes) < 3 || !bytes.Equal(slices.Concat(writes...), append(slices.Concat(frames...), "end"...)) {
		t.Errorf("the %d writes are not the frames in order, in parts", len(writes))
	}
}

func TestOutboxOverrunLeavesACleanPrefix(t *testing.T) {
	writes, frames, overruns := sendToStalled(t, 50, 4096)
	if got := slices.Concat(writes...); overruns != 1 || !bytes.Equal(got, append(slices.Concat(frames[:10]...), "end"...)) {
		t.Errorf("%d overruns, want 1; wrote %q, want the first ten frames and the end", overruns, got)
	}
}

func TestOutboxDoesNotCopyALargeResult(t *testing.T) {
	conn := &stalledConn{resume: make(chan struct{})}
	close(conn.resume)
	o := &outbox{conn: conn, limit: 1 << 20, writers: &writers{}}
	large := bytes.Repeat([]byte("7"), 4*writeSize)
	e := entry{id: "0x1", results: [][]byte{[]byte("1"), large, large, []byte("2")}}
	var want []byte
	for _, result := range e.results {
		want = appendNotification(want, e.id, result)
	}
	o.send(e)
	o.writer.Wait()
	if !bytes.Equal(slices.Concat(conn.writes...), want) || o.backlog != 0 {
		t.Errorf("the writes are not the frames in order, or leave a backlog (%d)", o.backlog)
	}
	if !slices.ContainsFunc(conn.writes, func(write []byte) bool { return bytes.Equal(write, large) }) {
		t.Error("the large result was not written on its own")
	}
}

func TestStalledOutboxesHoldUpNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared, stalled, flowing := &writers{}, make(chan struct{}), make(chan struct{})
		close(flowing)
		conns := make([]*stalledConn, 1000)
		for i := range conns {
			conns[i] = &stalledConn{resume: []chan struct{}{stalled, flowing}[i%2]}
			o := &outbox{conn: conns[i], writers: shared, limit: 1 << 20}
			o.send(entry{frames: fmt.Append(nil, i)})
		}
		expect := func(first int) {
			synctest.Wait()
			for i := first; i < len(conns); i += 2 {
				if got := string(slices.Concat(conns[i].writes...)); got != fmt.Sprint(i) {
					t.Errorf("socket %d got %q", i, got)
				}
			}
		}
		expect(1)
		close(stalled)
		expect(0)
	})
}

func TestOnlyTheLatestPongWaitsAndItGoesFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn := &stalledConn{resume: make(chan struct{})}
		o := &outbox{conn: conn, limit: 1 << 20, writers: &writers{}}
		o.send(entry{frames: []byte("stalled,")})
		synctest.Wait()
		o.send(entry{frames: []byte("backlog")})
		for i := range 1000 {
			o.sendPong(fmt.Appendf(nil, "pong %d,", i))
		}
		close(conn.resume)
		o.writer.Wait()
		if got := string(slices.Concat(conn.writes...)); got != "stalled,pong 999,backlog" {
			t.Errorf("wrote %.100q", got)
		}
	})
}
