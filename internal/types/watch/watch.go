package watch

import (
	"time"

	"subrelay/internal/event"
	"subrelay/internal/match"
	"subrelay/internal/source/resource"
	"subrelay/internal/types"
)

// A watch has no chain to take positions from, so it counts its changes. Every
// snapshot has the one position before them all, and so reaches only those who
// have had nothing yet.
const snapshotTime = 1

// watch is the groups of one target, and their feed. It is to a resource what a
// lane is to the chain.
type watch struct {
	all    *Watches
	target Target
	typ    *resource.Type
	groups map[*types.Group]*group

	snapshot *resource.Change // for the next subscriber; nil while the state is not known
	reading  *reading         // nil while there is nothing to poll
	last     event.Timestamp  // the number of the newest change
}

func (ws *Watches) watchFor(named Target) *watch {
	w := ws.watches[named]
	if w == nil {
		w = &watch{all: ws, target: named, typ: ws.cfg.Resources[named.Type], groups: map[*types.Group]*group{}}
		w.last = snapshotTime
		ws.watches[named] = w
		ws.cfg.Metrics.Watching(1)
	}
	return w
}

func (w *watch) hasSnapshots() bool { return w.typ.Readable() && w.target.ID != "" }

func (ws *Watches) join(target Target, to types.Subscriber, render func(*match.Candidate) []byte) *member {
	w := ws.watchFor(target)
	g := w.groups[to.Group()]
	if g == nil {
		g = &group{Group: to.Group(), watch: w, render: render}
		w.groups[g.Group] = g
	}
	m := g.join(to)
	if w.snapshot != nil {
		if result, _ := w.candidateOf(w.snapshot).Try(nil, g.render); result != nil { // no condition applies to it
			to.Receive([]event.Result{{JSON: result}})
			g.Type.Notified(1)
		}
		m.last = w.last // the snapshot has every change so far
	} else if w.hasSnapshots() {
		w.awaitSnapshot(m)
	}
	return m
}

func (w *watch) drop(g *group) {
	delete(w.groups, g.Group)
	if len(w.groups) == 0 {
		w.stopReading()
		delete(w.all.watches, w.target)
		w.all.cfg.Metrics.Watching(-1)
	}
}

func (w *watch) members() (all []*member) {
	for _, g := range w.groups {
		all = append(all, g.members...)
	}
	return all
}

// candidateOf gives a change its position.
func (w *watch) candidateOf(change *resource.Change) *match.Candidate {
	position := event.Position{Time: snapshotTime}
	if change.Event != resource.Snapshot {
		w.last++
		position.Time = w.last
	}
	return &match.Candidate{Event: &event.Event{Position: position, Value: change}, At: time.Now()}
}

// published takes a change from the type's back end, and the time of that if known.
func (w *watch) published(change *resource.Change, at time.Time) {
	e := w.candidateOf(change)
	if !at.IsZero() {
		e.At = at
	}
	w.dispatch(e)
	if w.reading != nil {
		w.reading.hold(e)
	}
}

// dispatch gives changes to those who have not had them.
func (w *watch) dispatch(changes ...*match.Candidate) {
	for _, g := range w.groups {
		g.publish(changes)
	}
	if n := len(changes); n > 0 && w.hasSnapshots() {
		w.snapshot = changes[n-1].Value.(*resource.Change).Outcome()
	}
}
