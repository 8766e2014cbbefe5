package watch

import (
	"math"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/memory"
	"subrelay/internal/source/resource"
)

// unnumbered is the number of a snapshot, which follows whatever a member has had.
const unnumbered = math.MaxUint64

// change is a change that is ready to be delivered, so that the lock need not be
// held to decode or to encode it.
type change struct {
	*resource.Change
	at    time.Time      // when it happened
	whole []event.Result // for all who see all of it, and spell its id as it does

	// Guarded by the watches' lock.
	number uint64
	share  memory.Share // of the mailboxes that it is in
}

func prepare(t *resource.Type, c *resource.Change, at time.Time) *change {
	t.Access.Inspect(c)
	return encoded(c, at)
}

func encoded(c *resource.Change, at time.Time) *change {
	whole := resource.Whole.Show(c, c.ID)
	return &change{
		Change: c, at: at, whole: []event.Result{{JSON: whole}}, number: unnumbered,
		share: memory.Share{Kind: memory.Queues, Size: changeSize + c.Size() + cap(whole)},
	}
}

// size is its heap bytes.
func (c *change) size() int { return c.share.Size }

// outcome returns the snapshot that holds after c, or nil if c does not tell.
func (c *change) outcome() *change {
	switch snapshot := c.Outcome(); snapshot {
	case nil:
		return nil
	case c.Change:
		return c
	default:
		return encoded(snapshot, c.at)
	}
}

// number gives a change its place after all the others.
func (ws *Watches) number(c *change) {
	ws.last++
	c.number = ws.last
}

// form is one way in which clients get a change.
type form struct {
	resource.Visible
	id string
}

// ready returns a form that takes no copy of a state, or else nil.
func (c *change) ready(f form) []event.Result {
	switch {
	case f.IsBlank(c.Change):
		return []event.Result{{JSON: f.Show(c.Change, f.id)}}
	case f == form{resource.Whole, c.ID}:
		return c.whole
	}
	return nil
}

// copyFor returns any other form, or nil if the IP has no room for it.
func (c *change) copyFor(t *tenant, f form) []event.Result {
	if !t.account.Copy(len(c.whole[0].JSON)) {
		return nil
	}
	return []event.Result{{JSON: f.Show(c.Change, f.id)}}
}
