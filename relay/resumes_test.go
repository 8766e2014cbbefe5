package relay_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"pgregory.net/rapid"
)

// The steps by which subscribers start in the past, and resume.

// joiningAnywhere starts live, in the past or ahead of the head, and may end at a block.
func joiningAnywhere(t *rapid.T) step {
	i, pace := anyInterest(t), evenly(t, 0, 0, 40, 170)
	live, back, length := evenly(t, true, false, false), evenly(t, -2, 0, 1, 2, 5, 1000, 1000, 1000), evenly(t, 0, 0, 0, 0, 0, 1, 3, 8)
	return step{fmt.Sprintf("join %T%.6v: live %v, or %d back for %d; pace %d", i, i, live, back, length, pace), func(w *world) {
		s := &subscriber{interest: i, pace: pace}
		if !live {
			if s.bounds.FromBlock = max(1, len(w.blocks)-back); length > 0 {
				s.bounds.ToBlock = s.bounds.FromBlock + length - 1
				w.traffic.count("toBlock")
			}
		}
		w.enter(s)
	}}
}

// inTransit draws how many events are lost with a connection.
func inTransit(t *rapid.T) int { return evenly(t, 0, 0, 0, 1, 1, 2, 5, 120) }

func dropping(t *rapid.T) step {
	d, n, lost := lasting(t, 3*time.Second), rapid.IntRange(0, 9).Draw(t, "who"), inTransit(t)
	return step{fmt.Sprintf("pause %v, drop %d, losing %d", d, n, lost), func(w *world) {
		time.Sleep(d)
		if present := w.present(); len(present) > 0 {
			s := present[n%len(present)]
			w.awaitLate(s)
			w.drop(s, lost)
		}
	}}
}

func comingBack(t *rapid.T) step {
	d := lasting(t, 3*time.Second)
	return step{fmt.Sprint("resume, pause ", d), func(w *world) { w.resumeAll(); time.Sleep(d) }}
}

// restart replaces a relay by one that knows nothing.
func restart(t *rapid.T) step {
	d, lost, atOnce := lasting(t, 3*time.Second), inTransit(t), evenly(t, true, false)
	return step{fmt.Sprintf("pause %v, restart, losing %d, resume at once %v", d, lost, atOnce), func(w *world) {
		time.Sleep(d)
		m := w.relays.members[w.connections%len(w.relays.members)]
		its := slices.DeleteFunc(w.present(), func(s *subscriber) bool { return s.at != m })
		w.awaitLate(its...)
		for _, s := range its {
			w.drop(s, lost)
		}
		m.stop()
		w.startRelay(m)
		if w.traffic.count("restart"); atOnce {
			w.resumeAll()
		}
	}}
}

// awaitLate waits until some subscribers have each event that they are past and
// that no longer hides. A resume cannot bring those, so a connection that ended
// before the second look would lose them just as it loses those that still hide.
func (w *world) awaitLate(subscribers ...*subscriber) {
	lacks := func(s *subscriber) bool { return !s.wasAborted() && s.awaitsLate(w.blocks) }
	for slices.ContainsFunc(subscribers, lacks) && time.Now().Before(w.allDue()) {
		w.pass(2 * interval)
	}
}

// drop cuts a connection, whose last events never arrive. None of those is a
// late one, for the reason that [world.awaitLate] gives.
func (w *world) drop(s *subscriber, lost int) {
	s.client.Close()
	if w.hear(s) {
		return
	}
	events := s.events()
	for ; lost > 0 && len(events) > len(s.kept) && !marksOf(events[len(events)-1]).Late; lost-- {
		events = events[:len(events)-1]
	}
	s.disconnect(events, false)
}

func (s *subscriber) disconnect(kept []json.RawMessage, told bool) {
	s.breaks = append(s.breaks, disconnection{time.Now(), len(kept), told})
	s.kept, s.inbox, s.away = kept, &inbox{}, true
}

// resumeAll has those who are away repeat their params, with the last event that they have.
func (w *world) resumeAll() {
	for _, s := range w.subscribers {
		switch name, _ := s.request(); {
		case !s.away:
			continue
		case len(s.kept) > 0:
			s.bounds.After = s.kept[len(s.kept)-1]
			w.traffic.count(name + " after")
			if last := marksOf(s.bounds.After); last.Late {
				w.traffic.count("resumed from a late event")
				if w.connections%2 == 0 {
					s.bounds.After = last.ResumeAfter
				}
			}
		default:
			s.bounds.FromBlock, s.allowed = s.owed, s.owed
			w.traffic.count("resumed before an event")
		}
		w.connect(s)
	}
}
