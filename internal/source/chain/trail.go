package chain

import (
	"context"
	"errors"
	"slices"
	"sort"
	"sync"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

const (
	// maxLookEvery is the longest that a stretch waits to be read together with later ones.
	maxLookEvery = 10 * time.Second

	maxTrail = 1 << 21 // positions, of 16 bytes each
)

// ErrTrailTooLong says that the second look has fallen too far behind its feed.
var ErrTrailTooLong = errors.New("the second look is too far behind")

// Trail is what one feed has passed before it settled.
//
// A sharded mirror node can show a later event before an earlier one, and a
// cursor then passes the earlier. So each stretch is read once more, a settle
// window after it was passed. What the feed did not have of it is late, and the
// trail reports that once. It reports sooner what a [doubt] has turned up.
type Trail struct {
	chain *Chain
	kind  Kind
	again Reader
	late  func([]*Event)

	// Only Poll uses these.
	due      mirror.Timestamp // the end of what is to be read again for now
	overdue  bool             // too long to wait for the leader's look
	nextFind uint64

	mu      sync.Mutex
	checked Position   // by the second look
	reached Position   // by the feed
	had     []Position // between those
	passes  []pass
}

// pass is how far a feed had got at some time.
type pass struct {
	reached mirror.Timestamp
	at      time.Time
}

// NewTrail returns the trail of a feed that starts at a position, or nil if no
// event of its kind can be late. The selection is all that the feed needs.
func (c *Chain) NewTrail(s Selection, start Position, late func([]*Event)) *Trail {
	s.Kind &= Logs | Receipts
	if s.Kind == 0 || c.cfg.SettleWindow == 0 {
		return nil
	}
	t := &Trail{chain: c, kind: s.Kind, late: late, checked: start, reached: start, nextFind: c.late.nextFind()}
	t.again = t.secondLook(s)
	return t
}

// Final returns the time through which a read now finds all that there is: it
// has settled, and is in no window from before it had.
func (c *Chain) Final() mirror.Timestamp {
	head, _ := c.Head()
	return min(c.windowStart(head), c.mirror.Settled())
}

// BeforeUnsettled returns a cursor before all that may have been unsettled when
// a feed got to another.
func (c *Chain) BeforeUnsettled(reached event.Cursor) event.Cursor {
	return c.CursorAt(event.End(max(0, reached.Position.Time.Add(-c.cfg.SettleWindow-2*c.lookEvery()))))
}

// StartAt moves the start of a feed that has yet to pass anything.
func (t *Trail) StartAt(start Position) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.checked, t.reached = start, start
}

// Pass notes that the feed has got to a position, and the events that it had on
// the way. It need only name those that it wants. What is not after final,
// which [Chain.Final] gave when it was read, needs no second look.
func (t *Trail) Pass(had []Position, reached Position, final mirror.Timestamp) {
	origin := t.chain.span(Position{}).After

	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.reached.Before(reached) {
		return
	}
	if t.reached == (Position{}) {
		t.checked, t.reached = origin, origin
	}
	if t.checked == t.reached {
		t.checked = event.Later(t.checked, event.Earlier(event.End(final), reached))
	}
	t.had, t.reached = append(t.had, had[through(had, t.checked):]...), reached
	now := time.Now()
	switch n := len(t.passes); {
	case t.checked == reached:
	case n > 1 && now.Sub(t.passes[n-2].at) < t.chain.lookEvery()/4:
		t.passes[n-1] = pass{reached.Time, now}
	default:
		t.passes = append(t.passes, pass{reached.Time, now})
	}
}

// through returns how many of the positions are at p or before it.
func through(positions []Position, p Position) int {
	return sort.Search(len(positions), func(i int) bool { return p.Before(positions[i]) })
}

// Checked returns the position through which nothing more will be reported late,
// and whether that is all that the feed has passed.
func (t *Trail) Checked() (p Position, all bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.checked, t.checked == t.reached
}

// GiveUp forgets all that has been passed.
func (t *Trail) GiveUp() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.check(t.reached)
}

func (t *Trail) check(p Position) {
	t.checked = event.Later(t.checked, p)
	t.had = t.had[through(t.had, t.checked):]
	t.passes = slices.DeleteFunc(t.passes, func(p pass) bool { return !t.checked.Before(event.Earlier(event.End(p.reached), t.reached)) })
	if len(t.had) == 0 {
		t.had = nil
	}
}

// Poll takes the second look a step further. It is a background feed.
func (t *Trail) Poll(ctx context.Context) (more bool, err error) {
	var finds []*Event
	finds, t.nextFind = t.chain.late.findsFrom(t.nextFind, t.kind)
	t.report(finds, true)

	checked, reached, tooLong := t.schedule()
	if tooLong {
		return false, ErrTrailTooLong
	}
	if checked == reached {
		return false, nil
	}
	batch, err := t.again(ctx, checked)
	if err != nil {
		return false, err
	}
	// Report first: whoever reads Checked may rely on all before it being out.
	reached = event.Earlier(reached, batch.Reached)
	t.report(batch.Events[:event.UpTo(batch.Events, reached)], false)

	t.mu.Lock()
	defer t.mu.Unlock()
	t.check(reached)
	return batch.More, nil
}

// schedule makes a stretch due once its start has waited for a batch to gather.
func (t *Trail) schedule() (checked, reached Position, tooLong bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	c := t.chain
	if len(t.passes) > 0 {
		waited := time.Since(t.passes[0].at) - c.cfg.SettleWindow
		t.overdue = waited >= 2*c.lookEvery()+c.silence()
		for _, p := range t.passes {
			if waited >= c.lookEvery() && time.Since(p.at) >= c.cfg.SettleWindow {
				t.due = p.reached
			}
		}
	}
	return t.checked, t.reached, len(t.had) > maxTrail
}

func (c *Chain) lookEvery() time.Duration { return min(c.cfg.SettleWindow/4, maxLookEvery) }

// report passes on those of the events that the feed went past without. If they
// may be met again, it notes them.
func (t *Trail) report(events []*Event, note bool) {
	t.mu.Lock()
	var late []*Event
	for _, e := range events {
		if t.missed(e.Position) {
			late = append(late, e)
			if note {
				t.had = slices.Insert(t.had, through(t.had, e.Position), e.Position)
			}
		}
	}
	t.mu.Unlock()
	if len(late) > 0 {
		t.late(late)
	}
}

func (t *Trail) missed(p Position) bool {
	n := through(t.had, p)
	return t.checked.Before(p) && !t.reached.Before(p) && (n == 0 || t.had[n-1] != p)
}

// Positions returns where the events are.
func Positions(events []*Event) []Position {
	positions := make([]Position, len(events))
	for i, e := range events {
		positions[i] = e.Position
	}
	return positions
}
