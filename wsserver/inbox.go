package wsserver

import (
	"context"
	"sync"
	"time"
)

// The most that a socket may have sent and not yet had answered.
const (
	maxUnansweredMessages = 4096
	maxUnansweredBytes    = 8 << 20
)

// inboxPause is how long a socket may go unread while its inbox is full. That
// slows down a client whose calls are quick, without keeping a ping waiting.
const inboxPause = 200 * time.Millisecond

// inbox counts and bounds a socket's unanswered messages.
type inbox struct {
	mu       sync.Mutex
	messages int
	bytes    int
	inFlight int
	refusing bool          // it has been full, and has not eased since
	shrunk   chan struct{} // if set, closed when a message lands or leaves
}

// enter counts a message, unless there is no room. It looks at the inbox without
// the message, so that none is too large. Only the socket's reader calls it.
func (b *inbox) enter(ctx context.Context, size int) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.full() && !b.refusing {
		ctx, cancel := context.WithTimeout(ctx, inboxPause)
		defer cancel()
		b.await(ctx, b.eased)
		b.refusing = !b.eased()
	}
	if b.full() {
		return false
	}
	b.messages++
	b.bytes += size
	return true
}

func (b *inbox) leave(size int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.messages--
	b.bytes -= size
	b.refusing = b.refusing && !b.eased()
	b.signal()
}

// takeOff waits until one more message may be answered.
func (b *inbox) takeOff() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.await(context.Background(), func() bool { return b.inFlight < maxInFlight })
	b.inFlight++
}

func (b *inbox) land() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.inFlight--
	b.signal()
}

func (b *inbox) signal() {
	if b.shrunk != nil {
		close(b.shrunk)
		b.shrunk = nil
	}
}

func (b *inbox) full() bool {
	return b.messages >= maxUnansweredMessages || b.bytes >= maxUnansweredBytes
}

func (b *inbox) eased() bool {
	return b.messages <= maxUnansweredMessages*7/8 && b.bytes <= maxUnansweredBytes*7/8
}

func (b *inbox) busy() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.messages > 0
}

// awaitEmpty returns once every message has been answered, or gives up.
func (b *inbox) awaitEmpty(ctx context.Context, timeout time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	b.await(ctx, func() bool { return b.messages == 0 })
}

// await lets go of the lock until done is true, or ctx ends.
func (b *inbox) await(ctx context.Context, done func() bool) {
	for !done() && ctx.Err() == nil {
		if b.shrunk == nil {
			b.shrunk = make(chan struct{})
		}
		shrunk := b.shrunk
		b.mu.Unlock()
		select {
		case <-shrunk:
		case <-ctx.Done():
		}
		b.mu.Lock()
	}
}
