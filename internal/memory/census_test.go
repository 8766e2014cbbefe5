package memory_test

import (
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"subrelay/internal/event"
	"subrelay/internal/memory"
)

// queue is some bytes of its own, and results that others may have too.
type queue struct {
	own     int
	results []event.Result
	since   time.Time
	cutBy   string
}

func enrol(a memory.Account, own int, results ...event.Result) *queue {
	q := &queue{own: own, results: results, since: time.Now()}
	a.Enrol(q)
	return q
}

func (q *queue) Backlog() (int, time.Duration) { return q.own + len(q.results), time.Since(q.since) }
func (q *queue) CutOff(l memory.Limit)         { *q = queue{cutBy: l.Name} }

func (q *queue) Count(t *memory.Tally) {
	t.Own(q.own)
	t.Results(q.results)
}

func TestACensusCountsWhatIsSharedOnce(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		block := []event.Result{{JSON: make([]byte, 3*mib)}, {JSON: make([]byte, 3*mib)}}
		again := []event.Result{block[1]}
		size := 6*mib + 3*int(unsafe.Sizeof(block[0]))
		var queues []*queue
		for _, ip := range []string{"a", "a", "b", "c"} {
			queues = append(queues, enrol(l.Account(ip), 10, block...), enrol(l.Account(ip), 0, again...))
		}
		l.Census()
		expectHeld(t, l, size+40, size+20)
		for _, q := range queues {
			l.Account("a").Withdraw(q)
		}
		l.Census()
		expectHeld(t, l, 0, 0)
	})
}

func TestPastALimitOnlyTheFurthestBehindIsCutOff(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		near, far := enrol(l.Account("a"), 4*mib), enrol(l.Account("a"), 5*mib)
		b, c := enrol(l.Account("b"), 7*mib), enrol(l.Account("c"), 6*mib)
		l.Census()
		if got := [...]string{near.cutBy, far.cutBy, b.cutBy, c.cutBy}; got != [...]string{"", "IP", "ALL", ""} {
			t.Errorf("they were cut off by %q", got)
		}
		expectHeld(t, l, 10*mib, 6*mib)
	})
}

func TestAReaderWhoKeepsOthersWaitingHasItsGrace(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		q := enrol(l.Account("a"), 7*mib)
		l.Census()
		go l.Run(t.Context())
		began := time.Now()
		expectRefusal(t, l.Account("a").NewTab().Wait(t.Context(), memory.Replies, mib), "")
		synctest.Wait()
		if took := time.Since(began); took != 5*time.Second || q.cutBy != "IP" {
			t.Errorf("after %v the reader was cut off by %q", took, q.cutBy)
		}
	})
}

func TestACopyCountsUntilACensusHasFoundIt(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		a := l.Account("a")
		if first, second := a.Copy(5*mib), a.Copy(5*mib); !first || second {
			t.Errorf("the first fits: %v; the second: %v", first, second)
		}
		expectHeld(t, l, 5*mib, 5*mib)
		enrol(a, 2*mib)
		l.Census()
		expectHeld(t, l, 2*mib, 2*mib)
	})
}

func TestAStalledReaderMakesRoomForALargeReply(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		q := enrol(l.Account("a"), 5*mib)
		l.Census()
		go l.Run(t.Context())
		expectRefusal(t, l.Account("a").NewTab().Wait(t.Context(), memory.Replies, 3*mib), "")
		if synctest.Wait(); q.cutBy != "IP" {
			t.Errorf("the reader was cut off by %q", q.cutBy)
		}
	})
}
