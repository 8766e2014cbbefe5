package edge

import (
	"slices"
	"time"
	"unsafe"

	"subrelay/internal/memory"
)

// weight is what an outbox knows of its memory. Its lock guards it.
type weight struct {
	// The write under way: its entries, their size, and the last large body among them.
	batch   []entry
	inWrite int
	large   []byte

	// Long messages count as they are queued, rather than at the next census.
	charged, chargedInWrite int

	// owed is what is left to write of the backlog that a census saw at a time.
	owed  int
	since time.Time
}

func (o *Outbox) charge(n int) {
	o.charged += n
	o.account.Add(memory.Queues, n)
}

// endWrite notes that the last write is over, however it went.
func (o *Outbox) endWrite() {
	o.owed -= o.inWrite
	o.charge(-o.chargedInWrite)
	o.inWrite, o.chargedInWrite = 0, 0
	o.batch, o.large = nil, nil
}

// pin shows the census a body that is being written, which its framer may have made.
func (o *Outbox) pin(body []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.large = body
}

// queue is an outbox as a [memory.Queue].
type queue Outbox

func (q *queue) Backlog() (bytes int, behind time.Duration) {
	q.mu.Lock()
	defer q.mu.Unlock()
	bytes = q.backlog + q.inWrite
	if bytes == 0 {
		q.owed = 0
		return 0, 0
	}
	if q.owed <= 0 {
		q.owed, q.since = bytes, time.Now()
	}
	q.owed = min(q.owed, bytes)
	return bytes, time.Since(q.since)
}

// Count works on a copy, since delivery needs the lock.
func (q *queue) Count(t *memory.Tally) {
	q.mu.Lock()
	entries := slices.Concat(q.batch, q.queue)
	for s := range q.holding {
		entries = append(entries, s.held...)
	}
	t.Own(min(q.inWrite-q.chargedInWrite, writeSize)) // the writer's buffer
	t.Bytes(q.large)
	t.Known(q.charged)
	q.mu.Unlock()

	t.Own(len(entries) * int(unsafe.Sizeof(entry{})))
	for i := range entries {
		t.Own(cap(entries[i].frames))
		t.Results(entries[i].results)
	}
}

// CutOff leaves alone a connection that is closing. It has a deadline, and its last
// words are in the queue.
func (q *queue) CutOff(limit memory.Limit) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.state == open {
		(*Outbox)(q).overrun(limit.Name)
	}
}
