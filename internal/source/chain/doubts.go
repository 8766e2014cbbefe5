package chain

import (
	"context"
	"slices"
	"sync"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

const (
	firstRecheck = time.Second // and each later one is twice as far from the start
	maxDoubts    = 1024

	// maxCredit is how many rechecks can be saved up.
	maxCredit = 32
)

// doubt is a stretch that a feed has passed, though there was a sign that more
// of it is to come. It is read again now and then, until it has settled.
type doubt struct {
	results bool // it is about those, and not about logs
	query   mirror.LogQuery
	span    mirror.Span
	hole    bool // the sign was a skipped index

	// sift, for logs, returns those of the events that were missing, and whether that is all.
	sift func([]*Event) (found []*Event, all bool)

	since, next time.Time
}

// doubts is the stretches that are to be read again.
type doubts struct {
	mu   sync.Mutex
	list []*doubt

	// credit keeps rechecks and second looks from costing more than the first
	// reads did. Full pages cancel out, so it counts the others.
	credit int
}

func (l *doubts) clear() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.list = nil
}

func (l *doubts) earn()  { l.addCredit(1) }
func (l *doubts) spend() { l.addCredit(-1) }

func (l *doubts) addCredit(n int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.credit = max(-maxCredit, min(l.credit+n, maxCredit))
}

// raise adds a doubt. One that there is no room for is left to the second look.
func (l *doubts) raise(d doubt) {
	l.mu.Lock()
	defer l.mu.Unlock()
	same := func(other *doubt) bool {
		return other.results == d.results && other.span == d.span && other.query.Equal(d.query)
	}
	if len(l.list) < maxDoubts && !slices.ContainsFunc(l.list, same) {
		d.since, d.next = time.Now(), time.Now().Add(firstRecheck)
		l.list = append(l.list, &d)
	}
}

// due returns the doubt that has waited longest for its recheck, if that can be afforded.
func (l *doubts) due() *doubt {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.list) == 0 || l.credit <= 0 {
		return nil
	}
	if d := slices.MinFunc(l.list, func(a, b *doubt) int { return a.next.Compare(b.next) }); !time.Now().Before(d.next) {
		return d
	}
	return nil
}

// putOff sets a doubt's next recheck. The zero time ends the doubt.
func (l *doubts) putOff(d *doubt, until time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	d.next = until
	l.list = slices.DeleteFunc(l.list, func(d *doubt) bool { return d.next.IsZero() })
}

// Recheck reads one doubtful stretch again, and returns what has turned up, all of
// one kind. Whoever follows the chain must call it now and then.
func (c *Chain) Recheck(ctx context.Context) (found []*Event, more bool, err error) {
	d := c.doubts.due()
	if d == nil {
		return nil, false, nil
	}
	c.doubts.spend()
	found, all, err := c.readDoubt(ctx, d)
	c.announce(found)
	age := time.Since(d.since)
	switch {
	case all:
		c.doubts.putOff(d, time.Time{})
	case age < c.cfg.SettleWindow:
		c.doubts.putOff(d, d.since.Add(min(2*age, c.cfg.SettleWindow)))
	default:
		c.doubts.putOff(d, time.Time{})
		if d.hole && err == nil {
			c.cfg.UnfilledHole()
		}
	}
	return found, true, err
}

func (c *Chain) readDoubt(ctx context.Context, d *doubt) (found []*Event, all bool, err error) {
	if d.results {
		batch, isWhole, err := c.receiptsAfresh(ctx, d.span)
		if err != nil || !isWhole { // or a late receipt could lack its logs
			return nil, false, err
		}
		// Only a second look, which then looks hashes up, may take a hint.
		return slices.DeleteFunc(batch.Events, func(e *Event) bool { return e.IsHint() }), true, nil
	}
	batch, err := c.logsAfresh(ctx, c.logsOnce(d.query), d.span)
	if err != nil {
		return nil, false, err
	}
	found, all = d.sift(batch.Events)
	return found, all, nil
}

// skipped returns how many indexes an unfiltered read has skipped before an event
// that has not settled. The read began after a position, and has had some events.
func (c *Chain) skipped(after Position, had []*Event, e *Event) int32 {
	if len(had) > 0 {
		if last := had[len(had)-1]; last.Block == e.Block {
			return e.Position.Index - last.Position.Index - 1
		}
		return e.Position.Index
	}
	switch blocks := c.recentFrom(e.Position.Time); {
	case len(blocks) == 0:
	case !blocks[0].Position().Before(after):
		return e.Position.Index
	case after.Index >= 0 && after != event.End(after.Time):
		return e.Position.Index - after.Index - 1
	}
	return 0
}

// doubtHole raises a doubt about the indexes that were skipped between a position and an event.
func (c *Chain) doubtHole(after Position, e *Event, skipped int32) {
	block, end := e.Block, e.Position
	c.doubts.raise(doubt{span: mirror.Span{After: after, Through: end.Time}, hole: true, sift: func(events []*Event) ([]*Event, bool) {
		found := events[:event.UpTo(events, Position{Time: end.Time, Index: end.Index - 1})]
		filled := len(found) - slices.IndexFunc(events, func(e *Event) bool { return e.Block == block })
		return found, filled >= int(skipped)
	}})
}

// doubtBlooms raises a doubt about each block that a batch of q's logs has left
// behind, if it has not settled and its bloom announces more than was read.
func (c *Chain) doubtBlooms(q mirror.LogQuery, after Position, batch Batch, settled mirror.Timestamp) {
	for _, block := range c.recentFrom(max(after.Time, min(settled, batch.Reached.Time))) {
		announced := block.LogsBloom.Bloom()
		if batch.Reached.Before(block.End()) {
			return
		}
		if !after.Before(block.End()) || block.Timestamp.To <= settled || announced == (eth.Bloom{}) {
			continue
		}
		earlier, reached := c.recentLogs(block.Position(), after)
		had := slices.Concat(earlier, batch.Events[event.UpTo(batch.Events, block.Position()):event.UpTo(batch.Events, block.End())])
		switch {
		case reached.Before(after): // the start of the block is not at hand
		case q.Narrow() && len(had) == 0 && q.MayMatch(announced):
			c.doubts.raise(doubt{query: q, span: block.Span(), sift: func(events []*Event) ([]*Event, bool) {
				return events, len(events) > 0
			}})
		case !q.Narrow() && !accountsFor(logsOf(had), announced):
			c.doubtEnd(block, had)
		}
	}
}

// doubtEnd raises a doubt about what follows the last of a block's logs.
func (c *Chain) doubtEnd(block mirror.Block, had []*Event) {
	span := block.Span()
	if len(had) > 0 {
		span.After = had[len(had)-1].Position
	}
	explained := explainedBy(logsOf(had))
	c.doubts.raise(doubt{span: span, sift: func(events []*Event) ([]*Event, bool) {
		all := explainedBy(logsOf(events))
		all.Merge(explained)
		return events, all.Covers(block.LogsBloom.Bloom())
	}})
}
