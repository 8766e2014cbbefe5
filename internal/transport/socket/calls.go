package socket

import (
	"context"
	"sync"

	"subrelay/internal/transport"
)

// calls is the context of a socket's calls. An idle socket has none.
type calls struct {
	mu      sync.Mutex
	holders int32
	over    bool
	ctx     context.Context
	cancel  context.CancelFunc
}

// Hold returns the context for the socket's calls, which ends when no more replies can
// be sent. It may be used until [Conn.Release].
func (k *Conn) Hold() context.Context {
	c := &k.calls
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.holders++; c.holders == 1 {
		c.ctx, c.cancel = context.WithCancel(transport.Claim(context.Background(), k.IP))
	}
	if c.over {
		c.cancel()
	}
	return c.ctx
}

// Release undoes one [Conn.Hold].
func (k *Conn) Release() {
	c := &k.calls
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.holders--; c.holders == 0 {
		c.cancel()
		c.ctx, c.cancel = nil, nil
	}
}

func (c *calls) end() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.over = true; c.cancel != nil {
		c.cancel()
	}
}
