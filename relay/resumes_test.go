package relay_test

import (
	"fmt"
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
			w.drop(present[n%len(present)], lost)
		}
	}}
}

func comingBack(t *rapid.T) step {
	d := lasting(t, 3*time.Second)
	return step{fmt.Sprint("resume, pause ", d), func(w *world) { w.resumeAll(); time.Sleep(d) }}
}

// restart replaces the relay by one that knows nothing.
func restart(t *rapid.T) step {
	d, lost, atOnce := lasting(t, 3*time.Second), inTransit(t), evenly(t, true, false)
	return step{fmt.Sprintf("pause %v, restart, losing %d, resume at once %v", d, lost, atOnce), func(w *world) {
		time.Sleep(d)
		for _, s := range w.present() {
			w.drop(s, lost)
		}
		w.stop()
		w.run(w.cfg)
		if w.traffic.count("restart"); atOnce {
			w.resumeAll()
		}
	}}
}

// drop cuts a connection, whose last events never arrive.
func (w *world) drop(s *subscriber, lost int) {
	s.client.Close()
	if _, aborts := s.read(); len(aborts) > 0 {
		w.errs = append(w.errs, fmt.Errorf("%v was aborted: %s", s.interest, aborts))
	}
	events := s.events()
	s.kept, s.inbox, s.away = events[:max(len(s.kept), len(events)-lost)], &inbox{}, true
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
		default:
			s.bounds.FromBlock, s.allowed = s.owed, s.owed
			w.traffic.count("resumed before an event")
		}
		w.connect(s)
	}
}
