package feed

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"subrelay/internal/event"
	"subrelay/internal/feed/stream"
	"subrelay/internal/match"
	"subrelay/internal/source/mirror"
	"subrelay/poller"
)

// Several feeds may pass an event that shows late, and some of them may have had
// it. So a subscription remembers which feed took it over each stretch, and only
// that feed's trail may give it what turns up there.

// stretch is the part of a subscription's stream from a position to the next stretch.
type stretch struct {
	after event.Position
	by    *stream.Trail
}

// advance takes m on to a position, on the word of the feed that has a trail.
func (m *member) advance(by *stream.Trail, to event.Position) {
	if !m.last.Before(to) {
		return
	}
	if n := len(m.stretches); by != nil && (n == 0 || m.stretches[n-1].by != by) {
		m.stretches = append(m.stretches, stretch{m.last, by})
		for len(m.stretches) > 1 && !m.group.awaitsLate() {
			if checked, _ := m.stretches[0].by.Checked(); checked.Before(m.stretches[1].after) {
				break
			}
			m.stretches = slices.Delete(m.stretches, 0, 1)
		}
	}
	m.last = to
}

// passedBy returns the trail of the feed that took m past a position, if any did.
func (m *member) passedBy(p event.Position) *stream.Trail {
	for _, stretch := range slices.Backward(m.stretches) {
		if stretch.after.Before(p) {
			return stretch.by
		}
	}
	return nil
}

// giveLate delivers those of a trail's late hits that m should have had from
// its feed, and returns the count of results. One that m has yet to get to is left
// to another feed, unless it is admitted.
func (m *member) giveLate(by *stream.Trail, hits []hit, admitted bool) int {
	var due, marked []hit
	var furthest []event.Cursor // after each
	for _, h := range m.bounds.trim(hits) {
		if m.last.Before(h.position) {
			if !admitted || !m.admit(h.position) {
				continue
			}
			m.advance(by, h.position)
		} else if m.passedBy(h.position) != by {
			continue
		}
		if m.furthest.position.Before(h.position) {
			m.furthest = h.place
		}
		due, furthest = append(due, h), append(furthest, m.furthest.cursor())
		marked = append(marked, hit{h.place, m.group.markLate(h.result, m.furthest)})
	}
	results := m.group.pack.results(marked)
	for i, r := range results {
		last := slices.IndexFunc(due, func(h hit) bool { return h.position == r.Cursor.Position })
		results[i].Cursor, results[i].Late = furthest[last], &event.Late{JSON: due[last].result, At: r.Cursor}
		due, furthest = due[last+1:], furthest[last+1:]
	}
	if len(results) > 0 {
		m.receiver.Receive(results)
	}
	return len(results)
}

// markLate returns a result as it is sent late to one who has got as far as a place.
func (g *group) markLate(result []byte, furthest place) []byte {
	if g.late != nil {
		return g.late(result, furthest.cursor())
	}
	resumeAfter := fmt.Sprintf(`"blockNumber":"%#x"`, furthest.block)
	if n := g.numbering; n.Field != "" {
		resumeAfter += fmt.Sprintf(`,%q:"%#x"`, n.Field, uint64(n.Number(furthest.index)))
	}
	return MarkLate(result, "{"+resumeAfter+"}")
}

// audience is those whom a feed has served.
type audience interface {
	// takeLate gives them what they want of events that a feed went past without.
	// It is called without the feeds' lock.
	takeLate(context.Context, *Feeds, *stream.Trail, []*event.Event)

	// gone reports whether nobody is left to give it to.
	gone() bool

	abortAll(event.Cause)
}

// secondLook is a trail on the schedule. It outlives its feed, until it has
// checked all that the feed passed.
type secondLook struct {
	feeds    *Feeds
	trail    *stream.Trail // nil if nothing can be late
	audience audience
	job      *poller.Job
	feedDone bool
	held     holding // by the trail of a replay
}

// lookAgain starts the second look behind a feed. The looks of an IP take turns,
// and so do those of the tails, which have none.
func (f *Feeds) lookAgain(needs stream.Selection, start event.Position, ip string, a audience) *secondLook {
	look := &secondLook{feeds: f, audience: a}
	look.trail = f.streams.NewTrail(needs, start, func(ctx context.Context, events []*event.Event) {
		a.takeLate(ctx, f, look.trail, events)
	})
	if look.trail != nil {
		look.job = f.cfg.Scheduler.AddBackground(look, upkeep("second looks", 2, ip))
	}
	return look
}

// skipTo moves the start of a feed that has yet to pass anything.
func (l *secondLook) skipTo(start event.Position) {
	if l.trail != nil {
		l.trail.StartAt(start)
	}
}

func (l *secondLook) pass(had []event.Position, reached event.Position, final event.Timestamp) {
	if l.trail != nil {
		l.trail.Pass(had, reached, final)
		l.held.set(l.trail.Size())
	}
}

// passAll is pass for a feed that is shared, and so wants every event.
func (l *secondLook) passAll(batch event.Batch) {
	l.pass(stream.Positions(batch.Events), batch.Reached, l.feeds.streams.Final())
}

// Poll implements [poller.Feed].
func (l *secondLook) Poll(ctx context.Context) (more bool, err error) {
	if l.stopIfDone() {
		return false, nil
	}
	more, err = l.trail.Poll(ctx)
	limit := l.feeds.cfg.OutageLimit
	if errors.Is(err, stream.ErrTrailTooLong) || mirror.IsPruned(err) || err != nil && limit > 0 && l.job.FailingFor() >= limit {
		l.feeds.mu.Lock()
		defer l.feeds.mu.Unlock()
		if mirror.IsPruned(err) {
			l.audience.abortAll(event.HistoryPruned)
		} else {
			l.audience.abortAll(event.Unchecked)
		}
		l.trail.GiveUp()
	}
	return more, err
}

func (l *secondLook) stopIfDone() bool {
	l.feeds.mu.Lock()
	defer l.feeds.mu.Unlock()
	_, all := l.trail.Checked()
	done := l.feedDone && all || l.audience.gone()
	if done {
		l.job.Stop()
		l.held.set(0)
	} else {
		l.held.set(l.trail.Size())
	}
	return done
}

func (l *lane) gone() bool { return l.feeds.lanes[l.kinds] != l }

func (l *lane) takeLate(_ context.Context, f *Feeds, by *stream.Trail, events []*event.Event) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if l.announced {
		l.announce(events)
	} else {
		l.publishLate(f, by, events)
	}
}

func (g *group) gone() bool                 { return len(g.members) == 0 }
func (g *group) abortAll(cause event.Cause) { g.abort(cause, 0) }

func (g *group) takeLate(ctx context.Context, f *Feeds, by *stream.Trail, events []*event.Event) {
	w, err := f.collectLate(ctx, g, g, events)
	f.mu.Lock()
	defer f.mu.Unlock()
	if errors.Is(err, match.ErrTooCostly) {
		g.abortAll(event.TooCostly)
	} else if len(w.hits) > 0 {
		g.submitLate(by, w, nil, true)
	}
}

func (g *group) submitLate(by *stream.Trail, w work, from *bundle, admitted bool) {
	g.submit(task{work: w, from: from, late: true, give: func(g *group, hits []hit) {
		for _, m := range g.members {
			g.Type.Notified(m.giveLate(by, hits, admitted))
		}
	}})
}

// awaitsLate reports whether a trail has checked something that has yet to be given.
func (g *group) awaitsLate() bool {
	return slices.ContainsFunc(g.backlog, func(t *task) bool { return t.late })
}

func (m *member) abortAll(cause event.Cause) { m.abort(cause) }

func (m *member) takeLate(ctx context.Context, f *Feeds, by *stream.Trail, events []*event.Event) {
	w, err := f.collectLate(ctx, m.group, m, events)
	f.mu.Lock()
	defer f.mu.Unlock()
	if errors.Is(err, match.ErrTooCostly) {
		m.abort(event.TooCostly)
	} else if !m.gone() {
		m.group.Type.Notified(m.giveLate(by, w.hits, true))
	}
}

// collectLate matches outside the lock, since the trail of a group or a replay
// knows only its hits, and so reports every other event that it reads.
func (f *Feeds) collectLate(ctx context.Context, g *group, a audience, events []*event.Event) (work, error) {
	w, err := f.collectFor(ctx, a, g.render, events)
	f.countLate(slices.DeleteFunc(events, func(e *event.Event) bool {
		_, matched := slices.BinarySearchFunc(w.hits, e.Position, func(h hit, p event.Position) int { return h.position.Compare(p) })
		return !matched
	}))
	return w, err
}

func (f *Feeds) countLate(events []*event.Event) {
	for _, e := range events {
		if kind := f.streams.KindOf(e); kind != nil {
			f.cfg.Metrics.Late(f.typeNames[kind], 1)
		}
	}
}
