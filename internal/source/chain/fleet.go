package chain

import (
	"context"
	"encoding/json"
	"slices"
	"strconv"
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
	tails     map[Kind]progress
	following bool      // the head comes from it
	checked   time.Time // when this relay last asked for the head
	cutOff    bool      // and got no answer
	gap       gap
}

// progress is where one of the leader's tails last stood.
type progress struct {
	heard   time.Time
	reached Position
	seen    mirror.Timestamp
	more    bool
}

func (k Kind) topic() string { return strconv.Itoa(int(k)) }

// Shared reports whether the chain is followed together with a fleet.
func (c *Chain) Shared() bool { return c.cfg.Fleet.Joined() }

// Wanted reports whether this relay leads, and another reads the tail of a kind.
func (c *Chain) Wanted(kind Kind) bool { return c.cfg.Fleet.Wanted(kind.topic()) }

// Reachable reports whether the mirror node answered when it was last asked for the head.
func (c *Chain) Reachable() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.err == nil && !c.lead.cutOff
}

func (c *Chain) want(kind Kind) {
	if !c.cfg.Fleet.Leading() {
		c.cfg.Fleet.Want(kind.topic())
	}
}

// serving marks a leader's live requests, on which its fleet waits.
func (c *Chain) serving(ctx context.Context) context.Context {
	if budget.IsLive(ctx) && c.cfg.Fleet.Leading() {
		return budget.ForFleet(ctx)
	}
	return ctx
}

// silence is how long a leader may say nothing before it is done without. It
// leaves time for a successor to be chosen.
func (c *Chain) silence() time.Duration { return 2*c.cfg.PollInterval + 2*time.Second }

// isLed reports whether a leader that spoke at that time can be waited for.
func (c *Chain) isLed(heard time.Time) bool {
	return time.Since(heard) < c.silence() && c.cfg.Fleet.Joined() && !c.cfg.Fleet.Leading()
}

// headIsLed reports whether the leader sends the head, and whether to ask anyway.
func (c *Chain) headIsLed() (led, check bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	led = c.isLed(c.lead.heard)
	if check = !led || time.Since(c.lead.checked) >= max(checkEvery, checkEveryTicks*c.cfg.PollInterval); check {
		c.lead.checked = time.Now()
	}
	return led, check
}

// leaderOf returns where the leader's tail of a kind stands, if it can be waited for.
func (c *Chain) leaderOf(kind Kind) (p progress, led bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if p = c.lead.tails[kind]; !c.isLed(p.heard) {
		return progress{}, false
	}
	return p, true
}

// brings reports whether the leader will send what follows a position about as
// soon as the mirror node would.
func (p progress) brings(after Position) bool {
	return after == p.reached || (p.reached.Before(after) && !p.more)
}

// publishHead sends the blocks after a number, or else the head again.
func (c *Chain) publishHead(after uint64) {
	if c.cfg.Fleet.Leading() {
		blocks := c.recent[max(0, len(c.recent)-blocksPerPoll):]
		first := slices.IndexFunc(blocks, func(b mirror.Block) bool { return b.Number > after })
		if first < 0 {
			first = len(blocks) - 1
		}
		c.publish(update{Blocks: blocks[first:]})
	}
}

func (c *Chain) publishBatch(kind Kind, after Position, batch Batch) {
	if head, ok := c.Head(); ok && c.Wanted(kind) {
		c.publish(batchUpdate(head, kind, after, batch))
	}
}

func (c *Chain) publishLook(which look, kind Kind, after Position, batch Batch) {
	if head, ok := c.Head(); ok && c.Wanted(kind) {
		u := batchUpdate(head, kind, after, batch)
		u.Look = which
		c.publish(u)
	}
}

// absorbLook takes what the leader has read again.
func (c *Chain) absorbLook(u update, batch Batch) {
	switch {
	case u.Kind == 0:
	case u.Look == earlyLook:
		c.windows[u.Kind].repair(batch.Events)
		c.late.addFinds(u.Kind, batch.Events)
	case u.Look == finalLook:
		c.keepSettled(u.Kind, u.After, batch)
	}
}

func (c *Chain) publish(u update) {
	u.Format, u.Model = u.format(), blockModel
	encoded, _ := json.Marshal(u) // nothing in it can fail to encode
	c.cfg.Fleet.Publish(encoded)
}

// Absorb takes an update from the leader, and reports whether the tail of some
// kind has more to read. What it cannot read is a gap like any other.
func (c *Chain) Absorb(encoded []byte) (kind Kind, news bool) {
	u, batch, err := decodeUpdate(encoded)
	if err != nil {
		c.cfg.Log.Debug("unreadable update from the fleet", "error", err)
		return 0, false
	}
	c.mu.Lock()
	taken, resets := c.takes(u.Blocks), c.Resets()
	c.mu.Unlock()
	if !taken {
		return 0, false
	}
	c.announce(batch.Events)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.Resets() != resets {
		return 0, false
	}
	c.extend(u.Blocks) // first, since no reader may pass the head
	if u.Look != "" {
		c.absorbLook(u, batch)
		return 0, false
	}
	head, _ := c.head()
	current := head.Timestamp.To.Sub(u.Blocks[len(u.Blocks)-1].Timestamp.To) < 2*c.silence()
	if u.Kind != 0 {
		c.windows[u.Kind].add(u.After, batch)
	}
	switch now := time.Now(); {
	case !current:
	case u.Kind == 0:
		c.lead.heard, c.lead.following = now, true
		c.answered(now, nil, nil)
	default:
		c.lead.tails[u.Kind] = progress{now, batch.Reached, batch.Seen, batch.More}
	}
	return u.Kind, u.After.Before(batch.Reached)
}
