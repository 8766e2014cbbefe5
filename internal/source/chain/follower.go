package chain

import "subrelay/internal/source/mirror"

// Follower keeps what has been read of the chain. It is called under the chain's
// lock, and so must not call the chain.
type Follower interface {
	HeadMoved(head mirror.Block)

	// Forget says that all through a time is of the chain from before a reset.
	Forget(through mirror.Timestamp)
}

type nobody struct{}

func (nobody) HeadMoved(mirror.Block)  {}
func (nobody) Forget(mirror.Timestamp) {}

// Follow sets the chain's follower. Call it before any poll.
func (c *Chain) Follow(f Follower) { c.follower = f }

// UseRecentLogs spares the chain requests for logs that have been read already. The
// function returns those between two positions as far as it has them all, and where they end.
func (c *Chain) UseRecentLogs(read func(after, through Position) ([]*Event, Position)) {
	c.recentLogs = read
}

// Config returns the chain's settings, with the defaults filled in.
func (c *Chain) Config() Config { return c.cfg }

// Settled returns the time through which the mirror node shows all that it ever will.
func (c *Chain) Settled() mirror.Timestamp { return c.mirror.Settled() }
