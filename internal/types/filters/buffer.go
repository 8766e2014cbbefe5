package filters

import (
	"slices"
	"sync"
	"time"
	"unsafe"

	"subrelay/internal/event"
	"subrelay/internal/memory"
)

const (
	// bufferSize bounds the results that wait for a poll. Later ones are replayed.
	bufferSize = 1 << 20

	// maxBufferSize leaves room for a page more, and for results that are late.
	maxBufferSize = 64 << 20

	resultOverhead = 64
)

// buffer is the [Sink] of a filter. It holds an unbroken start of its stream, or
// else has been cut off and holds nothing. It is a [memory.Queue].
type buffer struct {
	mu      sync.Mutex
	results []Result
	size    int
	since   time.Time // from when it has not been empty
	ending

	cutAt    time.Time       // zero until it is cut off
	lostLate *event.Position // the earliest of the late results that it has dropped
}

// ending is why a stream has ended. Its reason is empty until then.
type ending struct {
	reason  string
	passing bool
}

func sizeOf(results []Result) (size int) {
	for _, result := range results {
		size += len(result.JSON) + resultOverhead
	}
	return size
}

func (b *buffer) Take(results []Result) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.size > maxBufferSize && b.reason == "" {
		b.reason = "too many late logs came between two polls"
	}
	if b.reason == "" {
		b.insert(len(b.results), results)
	}
}

func (b *buffer) insert(at int, results []Result) {
	if !b.cutAt.IsZero() {
		b.drop(results)
		return
	}
	if b.size == 0 {
		b.since = time.Now()
	}
	b.results = slices.Insert(b.results, at, results...)
	b.size += sizeOf(results)
}

func (b *buffer) drop(results []Result) {
	for _, r := range results {
		if r.Late && (b.lostLate == nil || r.Cursor.Position.Before(*b.lostLate)) {
			b.lostLate = new(r.Cursor.Position)
		}
	}
}

func (b *buffer) Ready() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.size < bufferSize && b.cutAt.IsZero()
}

func (b *buffer) Abort(reason string, passing bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.reason == "" {
		b.ending = ending{reason, passing}
	}
}

// drain empties the buffer, and reports whether that was all that it has been given.
func (b *buffer) drain() (results []Result, end ending, whole bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	results, b.results, b.size = b.results, nil, 0
	return results, b.ending, b.cutAt.IsZero()
}

// putBack undoes a drain.
func (b *buffer) putBack(results []Result) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.insert(0, results)
}

func (b *buffer) Backlog() (bytes int, behind time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.size == 0 {
		return 0, 0
	}
	return b.size, time.Since(b.since)
}

func (b *buffer) Count(t *memory.Tally) {
	b.mu.Lock()
	defer b.mu.Unlock()
	t.Own(cap(b.results) * int(unsafe.Sizeof(Result{})))
	for i := range b.results {
		t.Bytes(b.results[i].JSON)
	}
}

// CutOff tells nobody, since a new stream can most often make up for it.
func (b *buffer) CutOff(memory.Limit) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.drop(b.results)
	b.results, b.size, b.cutAt = nil, 0, time.Now()
}

func (b *buffer) cutOff() (at time.Time, is bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.cutAt, !b.cutAt.IsZero()
}

// loss returns why a new stream from a floor cannot make up for a cut, if it cannot.
func (b *buffer) loss(floor event.Cursor) ending {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case b.reason != "" && !b.passing:
		return b.ending
	case b.lostLate != nil && !floor.Position.Before(*b.lostLate):
		return ending{reason: event.OutOfMemory.Reason()}
	}
	return ending{}
}
