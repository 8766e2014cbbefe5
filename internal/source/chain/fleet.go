package chain

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"subrelay/internal/source/budget"
	"subrelay/internal/source/mirror"
)

// A relay that is led still asks for the head now and then: it must know how
// far its own mirror node has settled, and whether the leader's is stale.
const (
	checkEvery      = 10 * time.Second
	checkEveryTicks = 20
)

// Fleet is the relays that follow one chain together. No method of it blocks.
type Fleet interface {
	Joined() bool
	Leading() bool

	// Publish sends the others an update, for their [Chain.Absorb].
	Publish(update []byte)

	// Want asks the leader for a topic, and Wanted tells the leader.
	Want(topic string)
	Wanted(topic string) bool
}

// UpdateFormat changes when a relay of another release could misread an update.
const UpdateFormat = 1

// Model changes when relays work out other contents for the same block.
const Model = 1

// Update is what every message from a leader has: its newest blocks. Each is true
// by itself, so updates may be lost or repeated, or come from a deposed leader.
type Update struct {
	Format int            `json:"format"`
	Blocks []mirror.Block `json:"blocks"`

	// The first release knows nothing of these.
	Model int `json:"model,omitzero"`

	// Since is the first time that the leader knows to be after its last reset.
	Since mirror.Timestamp `json:"since,omitzero"`
}

// UpdateOf returns an update in this release's format.
func (c *Chain) UpdateOf(blocks ...mirror.Block) Update {
	u := Update{Format: UpdateFormat, Blocks: blocks, Model: Model}
	if f := c.former.Load(); f != nil {
		u.Since = f.succeeded
	}
	return u
}

type alone struct{}

func (alone) Joined() bool       { return false }
func (alone) Leading() bool      { return false }
func (alone) Publish([]byte)     {}
func (alone) Want(string)        {}
func (alone) Wanted(string) bool { return false }

// lead is what a relay knows of its leader. It only ever decides whether to
// wait or to ask the mirror node, so no mistake in it can lose an event.
type lead struct {
	heard     time.Time // when it last sent a head that was not stale
	following bool      // the head comes from it
	checked   time.Time // when this relay last asked for the head
	cutOff    bool      // and got no answer
	gap       gap
}

// Reachable reports whether the mirror node answered when it was last asked for the head.
func (c *Chain) Reachable() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err == nil && !c.lead.cutOff
}

// Serving marks a leader's live requests, on which its fleet waits.
func (c *Chain) Serving(ctx context.Context) context.Context {
	if budget.IsLive(ctx) && c.cfg.Fleet.Leading() {
		return budget.ForFleet(ctx)
	}
	return ctx
}

// Silence is how long a leader may say nothing before it is done without. It
// leaves time for a successor to be chosen.
func (c *Chain) Silence() time.Duration { return 2*c.cfg.PollInterval + 2*time.Second }

// IsLed reports whether a leader that spoke at that time can be waited for.
func (c *Chain) IsLed(heard time.Time) bool {
	return time.Since(heard) < c.Silence() && c.cfg.Fleet.Joined() && !c.cfg.Fleet.Leading()
}

// headIsLed reports whether the leader sends the head, and whether to ask anyway.
func (c *Chain) headIsLed() (led, check bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	led = c.IsLed(c.lead.heard)
	if check = !led || time.Since(c.lead.checked) >= max(checkEvery, checkEveryTicks*c.cfg.PollInterval); check {
		c.lead.checked = time.Now()
	}
	return led, check
}

// publishHead sends the blocks after a number, or else the head again.
func (c *Chain) publishHead(after uint64) {
	if c.cfg.Fleet.Leading() {
		blocks := c.recent[max(0, len(c.recent)-blocksPerPoll):]
		first := slices.IndexFunc(blocks, func(b mirror.Block) bool { return b.Number > after })
		if first < 0 {
			first = len(blocks) - 1
		}
		encoded, _ := json.Marshal(c.UpdateOf(blocks[first:]...)) // nothing in it can fail to encode
		c.cfg.Fleet.Publish(encoded)
	}
}

// AbsorbHead takes an update from the leader that has nothing but blocks.
func (c *Chain) AbsorbHead(u Update) {
	c.Absorb(u, nil, func(current bool) {
		if current {
			c.lead.heard, c.lead.following = time.Now(), true
			c.answered(c.lead.heard, nil, nil)
		}
	})
}

// Absorb takes the blocks of an update that has brought events. If they are of
// this chain it calls keep, which no reset can overtake, and which must not call
// the chain. The update is current unless the head has left it well behind.
func (c *Chain) Absorb(u Update, events []*Event, keep func(current bool)) {
	c.mu.Lock()
	taken, resets := c.takes(u), c.Resets()
	c.mu.Unlock()
	if !taken {
		return
	}
	c.announce(events)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.Resets() == resets {
		c.extend(u.Blocks) // first, since no reader may pass the head
		head, _ := c.head()
		keep(head.Timestamp.To.Sub(u.Blocks[len(u.Blocks)-1].Timestamp.To) < 2*c.Silence())
	}
}
