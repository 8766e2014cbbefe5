package filters

import (
	"slices"
	"sync"
)

const (
	// bufferSize bounds the results that wait for a poll. Later ones are replayed.
	bufferSize = 1 << 20

	// maxBufferSize leaves room for a page more, and for results that are late.
	maxBufferSize = 64 << 20

	resultOverhead = 64
)

// buffer is the [Sink] of a filter. It holds an unbroken start of its stream.
type buffer struct {
	mu      sync.Mutex
	results []Result
	size    int
	ending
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
		b.results = append(b.results, results...)
		b.size += sizeOf(results)
	}
}

func (b *buffer) Ready() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.size < bufferSize
}

func (b *buffer) Abort(reason string, passing bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.reason == "" {
		b.ending = ending{reason, passing}
	}
}

// drain empties the buffer.
func (b *buffer) drain() (results []Result, end ending) {
	b.mu.Lock()
	defer b.mu.Unlock()
	results, b.results, b.size = b.results, nil, 0
	return results, b.ending
}

// putBack undoes a drain.
func (b *buffer) putBack(results []Result) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.results = slices.Concat(results, b.results)
	b.size += sizeOf(results)
}
