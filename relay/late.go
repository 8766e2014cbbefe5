package relay

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"subrelay/internal/event"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
	"subrelay/poller"
)

// Several feeds may pass an event that shows late, and some of them may have had
// it. So a subscription remembers which feed took it over each stretch, and only
// that feed's trail may give it what turns up there.

// stretch is the part of a subscription's stream from a position to the next stretch.
type stretch struct {
	after event.Position
	by    *chain.Trail
}

// advance takes s on to a position, on the word of the feed that has a trail.
func (s *subscription) advance(by *chain.Trail, to event.Position) {
	if !s.last.Before(to) {
		return
	}
	if n := len(s.stretches); by != nil && (n == 0 || s.stretches[n-1].by != by) {
		s.stretches = append(s.stretches, stretch{s.last, by})
		for len(s.stretches) > 1 {
			if checked, _ := s.stretches[0].by.Checked(); checked.Before(s.stretches[1].after) {
				break
			}
			s.stretches = slices.Delete(s.stretches, 0, 1)
		}
	}
	s.last = to
}

// passedBy returns the trail of the feed that took s past a position, if any did.
func (s *subscription) passedBy(p event.Position) *chain.Trail {
	for _, stretch := range slices.Backward(s.stretches) {
		if stretch.after.Before(p) {
			return stretch.by
		}
	}
	return nil
}

// giveLate delivers those of a trail's late matches that s should have had from
// its feed, and returns the count of results. One that s has yet to get to is left
// to another feed, unless admit says otherwise.
func (s *subscription) giveLate(by *chain.Trail, matches []match, admit func(event.Position) bool) int {
	if s.bounds != nil {
		matches = s.bounds.trim(matches)
	}
	var due, marked []match
	for _, m := range matches {
		if s.last.Before(m.position) {
			if !admit(m.position) || !s.admit(m.position) {
				continue
			}
			s.advance(by, m.position)
		} else if s.passedBy(m.position) != by {
			continue
		}
		if s.furthest.position.Before(m.position) {
			s.furthest = m.place
		}
		due = append(due, match{m.place, m.result, true})
		marked = append(marked, match{m.place, s.group.late(m.result, s.furthest), true})
	}
	if len(due) == 0 {
		return 0
	}
	results := s.group.results(marked)
	s.sink.deliver(due, results)
	return len(results)
}

// markLate adds the members of a late result to a JSON object.
func markLate(object []byte, resumeAfter string) []byte {
	return fmt.Appendf(nil, `%s,"late":true,"resumeAfter":%s}`, object[:len(object)-1], resumeAfter)
}

// audience is those whom a feed has served.
type audience interface {
	// takeLate gives them what they want of events that a feed went past without.
	// It is called without the relay's lock.
	takeLate(*Relay, *chain.Trail, []*event.Event)

	// gone reports whether nobody is left to give it to.
	gone() bool

	abortAll(abortCause)
}

// secondLook is a trail on the schedule. It outlives its feed, until it has
// checked all that the feed passed.
type secondLook struct {
	relay    *Relay
	trail    *chain.Trail // nil if nothing can be late
	audience audience
	job      *poller.Job
	feedDone bool
}

// lookAgain starts the second look behind a feed. The looks of a class take turns.
func (r *Relay) lookAgain(s chain.Selection, start event.Position, class string, a audience) *secondLook {
	look := &secondLook{relay: r, audience: a}
	look.trail = r.cfg.Chain.NewTrail(s, start, func(events []*event.Event) { a.takeLate(r, look.trail, events) })
	if look.trail != nil {
		look.job = r.scheduler.AddBackground(look, poller.Class{Name: "second looks of " + class, Slots: 2})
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
	}
}

// Poll implements [poller.Feed].
func (l *secondLook) Poll(ctx context.Context) (more bool, err error) {
	if l.stopIfDone() {
		return false, nil
	}
	more, err = l.trail.Poll(ctx)
	limit := l.relay.cfg.OutageLimit
	if errors.Is(err, chain.ErrTrailTooLong) || mirror.IsPruned(err) || err != nil && limit > 0 && l.job.FailingFor() >= limit {
		l.relay.mu.Lock()
		defer l.relay.mu.Unlock()
		if mirror.IsPruned(err) {
			l.audience.abortAll(historyPruned)
		} else {
			l.audience.abortAll(unchecked)
		}
		l.trail.GiveUp()
	}
	return more, err
}

func (l *secondLook) stopIfDone() bool {
	l.relay.mu.Lock()
	defer l.relay.mu.Unlock()
	_, all := l.trail.Checked()
	done := l.feedDone && all || l.audience.gone()
	if done {
		l.job.Stop()
	}
	return done
}

func (l *lane) gone() bool { return l.relay.lanes[l.kind] != l }

func (l *lane) abortAll(cause abortCause) {
	for _, g := range l.groups {
		g.abortAll(cause)
	}
}

func (l *lane) takeLate(r *Relay, by *chain.Trail, events []*event.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.countLate(events)
	for _, g := range l.match(events) {
		g.publishLate(by, g.admit)
	}
}

func (g *group) gone() bool                { return len(g.members) == 0 }
func (g *group) abortAll(cause abortCause) { g.abort(cause, 0) }

func (g *group) takeLate(r *Relay, by *chain.Trail, events []*event.Event) {
	matches, err := r.collectLate(g.spec, events)
	r.mu.Lock()
	defer r.mu.Unlock()
	if err != nil {
		g.abortAll(tooCostly)
	}
	g.matches = matches
	g.publishLate(by, admitAll)
}

func admitAll(event.Position) bool { return true }

func (g *group) publishLate(by *chain.Trail, admit func(event.Position) bool) {
	matches := g.matches
	g.matches = nil
	for _, s := range g.members {
		g.metrics.Notified(s.giveLate(by, matches, admit))
	}
}

func (s *subscription) gone() bool                { return s.client.subscriptions[s.id] != s }
func (s *subscription) abortAll(cause abortCause) { s.abort(cause) }

func (s *subscription) takeLate(r *Relay, by *chain.Trail, events []*event.Event) {
	matches, err := r.collectLate(s.group.spec, events)
	r.mu.Lock()
	defer r.mu.Unlock()
	if err != nil {
		s.abort(tooCostly)
	} else if !s.gone() {
		s.group.metrics.Notified(s.giveLate(by, matches, admitAll))
	}
}

// collectLate matches outside the lock, since the trail of a group or a replay
// knows only its matches, and so reports every other event that it reads.
func (r *Relay) collectLate(s *spec, events []*event.Event) ([]match, error) {
	matches, err := s.collectAll(events)
	r.countLate(slices.DeleteFunc(events, func(e *event.Event) bool {
		_, matched := slices.BinarySearchFunc(matches, e.Position, func(m match, p event.Position) int { return m.position.Compare(p) })
		return !matched
	}))
	return matches, err
}

func (r *Relay) countLate(events []*event.Event) {
	for _, e := range events {
		if name := typeNameOf(e); name != "" {
			r.cfg.Metrics.Late(name, 1)
		}
	}
}
