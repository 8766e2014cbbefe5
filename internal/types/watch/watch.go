package watch

import (
	"time"

	"subrelay/internal/event"
	"subrelay/internal/memory"
	"subrelay/internal/source/resource"
	"subrelay/internal/types"
)

// watch is the groups of one target, and their feed. It is to a resource what a
// lane is to the chain.
type watch struct {
	all      *Watches
	target   Target
	typ      *resource.Type
	groups   map[*types.Group]*group
	families map[audienceName]*family
	index    index

	snapshot *change      // for the next subscriber; nil while the state is not known
	reading  *reading     // nil while there is nothing to poll
	share    memory.Share // of all that it keeps, which each member holds
}

func (ws *Watches) watchFor(named Target) *watch {
	w := ws.watches[named]
	if w == nil {
		w = &watch{
			all: ws, target: named, typ: ws.cfg.Resources[named.Type],
			groups: map[*types.Group]*group{}, families: map[audienceName]*family{}, index: index{},
		}
		w.share.Kind = memory.Snapshots
		w.recount()
		ws.watches[named] = w
		ws.cfg.Metrics.Watching(1)
	}
	return w
}

func (w *watch) hasSnapshots() bool { return w.typ.Readable() && w.target.ID != "" }

func (ws *Watches) join(target Target, to types.Subscriber, f filter) *member {
	w := ws.watchFor(target)
	m := &member{to: to, group: w.groupFor(to.Group(), f), started: time.Now(), since: ws.last}
	if w.share.Hold(ws.cfg.Memory.Account(to.IP()), 0) != nil {
		m.gone.Store(true)
		if len(m.group.members) == 0 {
			w.drop(m.group)
		}
		to.Dropped(event.OutOfMemory)
		return m
	}
	m.tenant, m.slot = ws.lodge(to.IP()), len(m.group.members)
	m.group.members = append(m.group.members, m)

	if w.snapshot != nil { // which has every change so far
		r := round{change: w.snapshot, thrifty: true}
		r.offer(m.group, []*member{m})
		r.post()
	} else if w.hasSnapshots() {
		w.awaitSnapshot(m)
	}
	return m
}

func (w *watch) groupFor(key *types.Group, f filter) *group {
	g := w.groups[key]
	if g == nil {
		g = &group{Group: key, filter: f, watch: w}
		w.groups[key] = g
		w.enrol(g)
	}
	return g
}

func (w *watch) drop(g *group) {
	delete(w.groups, g.Group)
	w.dismiss(g)
	if len(w.groups) == 0 {
		w.snapshot = nil // a letter may still point here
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
