package relay

import (
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/resource"
)

// A watch has no chain to take positions from, so it counts its changes. Every
// snapshot has the one position before them all, and so reaches only those who
// have had nothing yet.
const snapshotTime = 1

// watch is the groups of one target, and their feed. It is to a resource what a
// lane is to the chain.
type watch struct {
	relay  *Relay
	target target
	typ    *resource.Type
	groups map[string]*group

	snapshot *resource.Change // for the next subscriber; nil while the state is not known
	reading  *reading         // nil while there is nothing to poll
	last     event.Position   // of the newest change
}

func (r *Relay) watchFor(named target) *watch {
	w := r.watches[named]
	if w == nil {
		w = &watch{relay: r, target: named, typ: r.cfg.Resources[named.Type], groups: map[string]*group{}}
		w.last.Time = snapshotTime
		r.watches[named] = w
		r.cfg.Metrics.Watching(1)
	}
	return w
}

func (w *watch) hasSnapshots() bool { return w.typ.Readable() && w.target.ID != "" }

func (w *watch) enter(s *subscription, req *request) {
	g := w.groups[req.groupID]
	if g == nil {
		g = newGroup(req, w)
		w.groups[g.groupID] = g
	}
	switch g.join(s); {
	case w.snapshot != nil:
		g.metrics.Notified(s.give(nil, g.collect(nil, w.subjectOf(w.snapshot)), nil))
		s.last = w.last // the snapshot has every change so far
	case w.hasSnapshots():
		w.awaitSnapshot(s)
	}
}

func (w *watch) drop(g *group) {
	if delete(w.groups, g.groupID); len(w.groups) == 0 {
		w.stopReading()
		delete(w.relay.watches, w.target)
		w.relay.cfg.Metrics.Watching(-1)
	}
}

func (w *watch) members() (all []*subscription) {
	for _, g := range w.groups {
		all = append(all, g.members...)
	}
	return all
}

// subjectOf gives a change its position.
func (w *watch) subjectOf(change *resource.Change) *subject {
	position := event.Position{Time: snapshotTime}
	if change.Event != resource.Snapshot {
		w.last.Time++
		position = w.last
	}
	return &subject{Event: &event.Event{Position: position, Value: change}, happened: time.Now()}
}

// published takes a change from the type's back end, and the time of that if known.
func (w *watch) published(change *resource.Change, at time.Time) {
	e := w.subjectOf(change)
	if !at.IsZero() {
		e.happened = at
	}
	if w.dispatch(e); w.reading != nil {
		w.reading.hold(e)
	}
}

// dispatch gives changes to those who have not had them.
func (w *watch) dispatch(changes ...*subject) {
	for _, g := range w.groups {
		for _, e := range changes {
			g.offer(e)
		}
		g.publish(nil)
	}
	if n := len(changes); n > 0 && w.hasSnapshots() {
		w.snapshot = changes[n-1].Value.(*resource.Change).Outcome()
	}
}
