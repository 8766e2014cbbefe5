package stream

import (
	"context"
	"errors"
	"slices"
	"sort"
	"sync"
	"time"
	"unsafe"

	"subrelay/internal/event"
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
// trail reports that once. It reports sooner what a recheck has turned up.
type Trail struct {
	streams *Streams
	kinds   Set
	again   event.Reader
	merged  Buffers // what again holds back
	late    func(context.Context, []*event.Event)

	// Only Poll uses these.
	due      event.Timestamp // the end of what is to be read again for now
	overdue  bool            // too long to wait for the leader's look
	nextFind uint64

	mu      sync.Mutex
	checked event.Position   // by the second look
	reached event.Position   // by the feed
	had     []event.Position // between those
	passes  []pass
}

// pass is how far a feed had got at some time.
type pass struct {
	reached event.Timestamp
	at      time.Time
}

// NewTrail returns the trail of a feed that starts at a position, or nil if no
// event of its kind can be late. The selection is all that the feed needs.
func (s *Streams) NewTrail(needs Selection, start event.Position, late func(context.Context, []*event.Event)) *Trail {
	exact := s.isExact(needs)
	needs.Kinds &= s.where(func(k *Kind) bool { return k.Reread != nil })
	if exact || needs.Kinds == 0 || s.cfg.SettleWindow == 0 {
		return nil
	}
	t := &Trail{streams: s, kinds: needs.Kinds, late: late, checked: start, reached: start, nextFind: s.finds.next()}
	t.again = t.secondLook(needs)
	return t
}

// Final returns the time through which a read now finds all that there is: it
// has settled, and is in no window from before it had.
func (s *Streams) Final() event.Timestamp {
	head, _ := s.chain.Head()
	return min(s.windowStart(head), s.chain.Settled())
}

// BeforeUnsettled returns a cursor before all that may have been unsettled when
// a feed got to another.
func (s *Streams) BeforeUnsettled(reached event.Cursor) event.Cursor {
	return s.chain.CursorAt(event.End(max(0, reached.Position.Time.Add(-s.cfg.SettleWindow-2*s.lookEvery()))))
}

// StartAt moves the start of a feed that has yet to pass anything.
func (t *Trail) StartAt(start event.Position) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.checked, t.reached = start, start
}

// Pass notes that the feed has got to a position, and the events that it had on
// the way. It need only name those that it wants. What is not after final,
// which [Chain.Final] gave when it was read, needs no second look.
func (t *Trail) Pass(had []event.Position, reached event.Position, final event.Timestamp) {
	origin := t.streams.chain.Span(event.Position{}).After

	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.reached.Before(reached) {
		return
	}
	if t.reached == (event.Position{}) {
		t.checked, t.reached = origin, origin
	}
	if t.checked == t.reached {
		t.checked = event.Later(t.checked, event.Earlier(event.End(final), reached))
	}
	t.had, t.reached = append(t.had, had[through(had, t.checked):]...), reached
	now := time.Now()
	switch n := len(t.passes); {
	case t.checked == reached:
	case n > 1 && now.Sub(t.passes[n-2].at) < t.streams.lookEvery()/4:
		t.passes[n-1] = pass{reached.Time, now}
	default:
		t.passes = append(t.passes, pass{reached.Time, now})
	}
}

// through returns how many of the positions are at p or before it.
func through(positions []event.Position, p event.Position) int {
	return sort.Search(len(positions), func(i int) bool { return p.Before(positions[i]) })
}

// Checked returns the position through which nothing more will be reported late,
// and whether that is all that the feed has passed.
func (t *Trail) Checked() (p event.Position, all bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.checked, t.checked == t.reached
}

// Size returns about the memory that it takes.
func (t *Trail) Size() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return cap(t.had)*int(unsafe.Sizeof(event.Position{})) + t.merged.Size()
}

// GiveUp forgets all that has been passed.
func (t *Trail) GiveUp() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.check(t.reached)
}

func (t *Trail) check(p event.Position) {
	t.checked = event.Later(t.checked, p)
	t.had = t.had[through(t.had, t.checked):]
	t.passes = slices.DeleteFunc(t.passes, func(p pass) bool { return !t.checked.Before(event.Earlier(event.End(p.reached), t.reached)) })
	if len(t.had) == 0 {
		t.had = nil
	}
}

// Poll takes the second look a step further. It is a background feed.
func (t *Trail) Poll(ctx context.Context) (more bool, err error) {
	var finds []*event.Event
	finds, t.nextFind = t.streams.finds.from(t.nextFind, t.kinds)
	t.report(ctx, finds, true)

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
	t.report(ctx, batch.Events[:event.UpTo(batch.Events, reached)], false)

	t.mu.Lock()
	defer t.mu.Unlock()
	t.check(reached)
	return batch.More, nil
}

// schedule makes a stretch due once its start has waited for a batch to gather.
func (t *Trail) schedule() (checked, reached event.Position, tooLong bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := t.streams
	if len(t.passes) > 0 {
		waited := time.Since(t.passes[0].at) - s.cfg.SettleWindow
		t.overdue = waited >= 2*s.lookEvery()+s.chain.Silence()
		for _, p := range t.passes {
			if waited >= s.lookEvery() && time.Since(p.at) >= s.cfg.SettleWindow {
				t.due = p.reached
			}
		}
	}
	return t.checked, t.reached, len(t.had) > maxTrail
}

func (s *Streams) lookEvery() time.Duration { return min(s.cfg.SettleWindow/4, maxLookEvery) }

// report passes on those of the events that the feed went past without. If they
// may be met again, it notes them.
func (t *Trail) report(ctx context.Context, events []*event.Event, note bool) {
	t.mu.Lock()
	var late []*event.Event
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
		t.late(ctx, late)
	}
}

func (t *Trail) missed(p event.Position) bool {
	n := through(t.had, p)
	return t.checked.Before(p) && !t.reached.Before(p) && (n == 0 || t.had[n-1] != p)
}

// Positions returns where the events are.
func Positions(events []*event.Event) []event.Position {
	positions := make([]event.Position, len(events))
	for i, e := range events {
		positions[i] = e.Position
	}
	return positions
}
