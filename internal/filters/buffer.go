package filters

import (
	"sync"

	"subrelay/internal/chain"
)

const (
	// bufferSize bounds the results that wait for a poll. Later ones are replayed.
	bufferSize = 1 << 20

	resultOverhead = 64
)

// buffer is the [Sink] of a filter. It holds an unbroken start of its stream.
type buffer struct {
	mu      sync.Mutex
	results []Result
	size    int
	ending
}

// ending is why a buffer takes nothing more, if it does not.
type ending struct {
	ended   bool
	reason  string // of an abort; empty if it was full
	passing bool
}

func (r Result) size() int { return len(r.JSON) + resultOverhead }

func (b *buffer) Take(results []Result) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, result := range results {
		if b.ended = b.ended || b.size >= bufferSize; b.ended {
			return
		}
		b.results = append(b.results, result)
		b.size += result.size()
	}
}

func (b *buffer) Ready() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return !b.ended && b.size < bufferSize/2
}

func (b *buffer) Abort(reason string, passing bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.ended {
		b.ending = ending{true, reason, passing}
	}
}

func (b *buffer) hasEnded() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.ended
}

// drain empties the buffer, and returns the results that are after a cursor.
func (b *buffer) drain(after chain.Cursor) (results []Result, end ending) {
	b.mu.Lock()
	defer b.mu.Unlock()
	results, b.results, b.size = b.results, nil, 0
	for len(results) > 0 && !after.Position.Before(results[0].Cursor.Position) {
		results = results[1:]
	}
	return results, b.ending
}
