package edge

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/event"
)

// stalledConn keeps each write, and lets none return until it is resumed.
type stalledConn struct {
	resume chan struct{}
	writes [][]byte
}

func (c *stalledConn) Write(p []byte) (int, error) {
	<-c.resume
	c.writes = append(c.writes, slices.Clone(p))
	return len(p), nil
}

func (*stalledConn) SetDeadline(time.Time) error { return nil }

// brackets frames a result as <result>.
type brackets struct{}

func (brackets) Size(results []event.Result) (size int) {
	for _, result := range results {
		size += len(bracketed(result.JSON))
	}
	return size
}

func (brackets) Frame(dst []byte, result *event.Result) (head, body []byte, tail string) {
	return append(dst, '<'), result.JSON, ">"
}

func bracketed(result []byte) []byte { return fmt.Appendf(nil, "<%s>", result) }

func releasedStream(o *Outbox) *Stream {
	s := o.NewStream(brackets{})
	s.Release()
	return &s
}

// sendToStalled queues entries of ten results while the first write is stalled,
// and then "end". It returns the writes, and the frame of each result.
func sendToStalled(t *testing.T, entries, limit int) (writes, frames [][]byte, overruns int) {
	t.Helper()
	synctest.Test(t, func(*testing.T) {
		conn := &stalledConn{resume: make(chan struct{})}
		o := &Outbox{conn: conn, limit: limit, writers: &writers{}, onFull: func(string) { overruns++ }}
		for range entries {
			var results []event.Result
			for range 10 {
				result := fmt.Appendf(nil, "%080d", len(frames))
				results = append(results, event.Result{JSON: result})
				frames = append(frames, bracketed(result))
			}
			releasedStream(o).Receive(results)
			synctest.Wait()
		}
		o.Finish([]byte("end"), time.Second, nil)
		o.Send([]byte("too late"), nil)
		close(conn.resume)
		o.Wait()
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
	o := &Outbox{conn: conn, limit: 1 << 20, writers: &writers{}}
	large := bytes.Repeat([]byte("7"), 4*writeSize)
	results := []event.Result{{JSON: []byte("1")}, {JSON: large}, {JSON: large}, {JSON: []byte("2")}}
	var want []byte
	for _, result := range results {
		want = append(want, bracketed(result.JSON)...)
	}
	releasedStream(o).Receive(results)
	o.Wait()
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
			o := &Outbox{conn: conns[i], writers: shared, limit: 1 << 20}
			o.Send(fmt.Append(nil, i), nil)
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
		o := &Outbox{conn: conn, limit: 1 << 20, writers: &writers{}}
		o.Send([]byte("stalled,"), nil)
		synctest.Wait()
		o.Send([]byte("backlog"), nil)
		for i := range 1000 {
			o.SendLatest(fmt.Appendf(nil, "pong %d,", i))
		}
		close(conn.resume)
		o.Wait()
		if got := string(slices.Concat(conn.writes...)); got != "stalled,pong 999,backlog" {
			t.Errorf("wrote %.100q", got)
		}
	})
}

type queuedWrites chan string

func (c queuedWrites) Write(p []byte) (int, error) {
	c <- string(p)
	return len(p), nil
}

func (queuedWrites) SetDeadline(time.Time) error { return nil }

func TestResultsThatFollowAWriteShareTheNext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn := make(queuedWrites, 10)
		o := New(Config{MaxBacklog: 1 << 20}).NewOutbox(conn, "", nil)
		s := releasedStream(o)
		receive := func(results ...string) {
			for _, result := range results {
				s.Receive([]event.Result{{JSON: []byte(result)}})
				synctest.Wait()
			}
		}
		expect := func(when, want string) {
			t.Helper()
			synctest.Wait()
			var writes []string
			for len(conn) > 0 {
				writes = append(writes, <-conn)
			}
			if got := strings.Join(writes, "|"); got != want {
				t.Errorf("%s it wrote %.80q, want %.80q", when, got, want)
			}
		}
		receive("1", "2", "3")
		expect("at once", "<1>")
		time.Sleep(beatLength)
		expect("after a beat", "<2><3>")
		receive("4")
		o.Send([]byte("reply"), nil)
		expect("with a reply", "<4>reply")
		large := strings.Repeat("x", restingSize)
		receive("5", large)
		expect("with enough", "<5><"+large+">")
		time.Sleep(beatLength)
		synctest.Wait()
		s.Receive([]event.Result{{JSON: []byte("6"), More: true}})
		expect("with more to come", "")
		receive("7")
		expect("with the last", "<6><7>")
		time.Sleep(beatLength)
		synctest.Wait()
		s.Receive([]event.Result{{JSON: []byte("8"), More: true}})
		time.Sleep(beatLength)
		expect("when no more came", "<8>")
		time.Sleep(beatLength)
		synctest.Wait()
		receive("9", "10")
		o.Sever()
		o.Wait()
		expect("after a pause", "<9>")
	})
}
