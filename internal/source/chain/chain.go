package chain

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sort"
	"sync"
	"sync/atomic"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

const (
	// blocksPerPoll is enough for one request a tick to see every block.
	blocksPerPoll = 10
	recentBlocks  = 256

	// overdueAfter is how long a subscribe waits for a head that is late.
	overdueAfter = 2 * time.Second
)

var errNotAsked = errors.New("mirror node: no answer yet")

// Config holds the chain's settings.
type Config struct {
	PollInterval time.Duration
	SettleWindow time.Duration
	MaxHeadAge   time.Duration // an older head is an outage; 0 is no limit
	Log          *slog.Logger
	MaxLogBlocks int   // the widest eth_getLogs; 0 is no limit
	Fleet        Fleet // nil for a relay on its own

	// UnfilledHole, if set, is told of log indexes that were skipped for good.
	UnfilledHole func()
}

// Chain follows the head of the ledger. It is a feed: something must call
// [Chain.Poll] once a poll interval.
type Chain struct {
	mirror *mirror.Client
	cfg    Config
	caches
	sightings *sightings
	givenUp   *givenUp
	prices    prices
	doubts    doubts
	walks     walks

	follower   Follower
	recentLogs func(after, through Position) ([]*Event, Position)

	aroundReset func(change func())
	resets      atomic.Uint64
	former      atomic.Pointer[former] // nil until a reset

	mu        sync.Mutex
	recent    []mirror.Block // consecutive; the last is the head
	asked     time.Time      // when the last answered poll began
	err       error          // of the last poll
	polled    chan struct{}  // closed when the next poll ends
	blindFrom time.Time      // when a start was first taken with no head known
	news      time.Time      // when a reader last found something to announce
	origin    Position       // what the zero Position stands for
	lead      lead
}

// New returns a chain whose head is not known yet.
func New(client *mirror.Client, cfg Config) *Chain {
	if cfg.Fleet == nil {
		cfg.Fleet = alone{}
	}
	if cfg.UnfilledHole == nil {
		cfg.UnfilledHole = func() {}
	}
	if cfg.Log == nil {
		cfg.Log = slog.New(slog.DiscardHandler)
	}
	return &Chain{
		mirror: client, cfg: cfg, caches: newCaches(), sightings: newSightings(), givenUp: newGivenUp(),
		follower: nobody{}, recentLogs: func(after, _ Position) ([]*Event, Position) { return nil, after },
		asked: time.Now().Add(-cfg.PollInterval), err: errNotAsked, polled: make(chan struct{}),
		aroundReset: func(change func()) { change() },
	}
}

// Poll asks the mirror node for its head, unless the fleet's leader does.
func (c *Chain) Poll(ctx context.Context) (more bool, err error) {
	led, check := c.headIsLed()
	if led && !check {
		return false, nil
	}
	if head, ok := c.Head(); ok {
		c.mirror.Expect(head) // which may be the leader's
	}
	asked, resets := time.Now(), c.mirror.Resets()
	blocks, err := c.mirror.Newest(c.Serving(ctx), blocksPerPoll)
	// The first head may have come from the leader meanwhile, unknown to the client.
	if head, _ := c.Head(); c.mirror.Resets() != resets || len(blocks) > 0 && blocks[0].Supersedes(head) {
		c.reset(blocks)
		led = false
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil {
		c.lead.gap = noGap
	} else if c.lead.gap == gapSeen {
		c.lead.gap = gapUnchecked
	}
	c.lead.following, c.lead.cutOff = led, err != nil
	if led && err != nil {
		return false, nil //nolint:nilerr // the head is known all the same
	}
	before, _ := c.head()
	c.answered(asked, blocks, err)
	if err == nil && len(c.recent) > 0 {
		c.publishHead(before.Number)
	}
	return false, err
}

// answered takes the outcome of a poll for the head, by this relay or its leader.
func (c *Chain) answered(asked time.Time, blocks []mirror.Block, err error) {
	if c.err = err; err == nil {
		c.asked = asked
		c.extend(blocks)
	}
	close(c.polled)
	c.polled = make(chan struct{})
}

// extend adds the blocks that are past the head, which never moves backwards.
func (c *Chain) extend(blocks []mirror.Block) {
	if len(c.recent) == 0 && len(blocks) > 0 && !c.blindFrom.IsZero() {
		// Nothing tells which blocks are new to those who have been
		// waiting, so go back far enough to cover any that could be.
		reach := time.Since(c.blindFrom) + c.cfg.SettleWindow
		c.origin = event.End(max(1, blocks[0].Timestamp.From.Add(-reach)))
	}
	for _, block := range blocks {
		switch head, ok := c.head(); {
		case !ok || block.Number == head.Number+1:
			c.recent = append(c.recent, block)
		case block.Number > head.Number:
			c.recent = []mirror.Block{block}
		}
	}
	c.recent = c.recent[max(0, len(c.recent)-recentBlocks):]
	if head, ok := c.head(); ok {
		c.follower.HeadMoved(head)
	}
}

func (c *Chain) head() (mirror.Block, bool) {
	if len(c.recent) == 0 {
		return mirror.Block{}, false
	}
	return c.recent[len(c.recent)-1], true
}

// Head returns the newest block that has been seen, if any has.
func (c *Chain) Head() (mirror.Block, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.head()
}

// AwaitHead returns once the head is no older than a poll interval, or when a
// fresh one is not to be had. Nor does it wait for a leader, which may have gone.
func (c *Chain) AwaitHead(ctx context.Context) {
	c.mu.Lock()
	late := time.Since(c.asked) - c.cfg.PollInterval
	failing := c.err != nil && !errors.Is(c.err, errNotAsked)
	polled, following := c.polled, c.lead.following
	c.mu.Unlock()
	if late < 0 || failing || following {
		return
	}
	select {
	case <-polled:
	case <-time.After(overdueAfter - late):
	case <-ctx.Done():
	}
}

// Now returns the end of the head, where a live subscription starts. No reader
// has read past it.
func (c *Chain) Now() Position {
	c.mu.Lock()
	defer c.mu.Unlock()
	if head, ok := c.head(); ok {
		return head.End()
	}
	if c.blindFrom.IsZero() {
		c.blindFrom = time.Now()
	}
	return Position{}
}

// noteNews notes that a reader has found some events.
func (c *Chain) noteNews() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.news = time.Now()
}

func (c *Chain) lastNews() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.news
}

// Span returns the stretch from after to the head. It is empty if no head is known.
func (c *Chain) Span(after Position) mirror.Span {
	c.mu.Lock()
	defer c.mu.Unlock()
	head, ok := c.head()
	if !ok {
		return mirror.Span{After: after, Through: -1}
	}
	if after == (Position{}) {
		after = c.origin
	}
	return mirror.Span{After: after, Through: head.Timestamp.To}
}

// blockAt returns the block that holds the time t.
func (c *Chain) blockAt(ctx context.Context, t mirror.Timestamp) (mirror.Block, error) {
	if blocks := c.recentFrom(t); len(blocks) > 0 {
		return blocks[0], nil
	}
	return c.blocks.Get(ctx, "at "+t.String(), func() (mirror.Block, time.Duration, error) {
		block, err := c.mirror.BlockAt(ctx, t)
		return block, forGood, err
	})
}

// recentFrom returns the blocks that end at t or later, if all are in memory.
func (c *Chain) recentFrom(t mirror.Timestamp) []mirror.Block {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.recent) == 0 || t < c.recent[0].Timestamp.From {
		return nil
	}
	first := sort.Search(len(c.recent), func(i int) bool { return c.recent[i].Timestamp.To >= t })
	return slices.Clip(c.recent[first:])
}
