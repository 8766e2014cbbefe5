package feed

import "subrelay/internal/event"

// task is one thing that a feed has for a group's members.
//
// The feeds go on as if it had been done at once. If it has events that were set
// aside, it waits in the group's backlog, and so does every task after it. So to the
// members such a group is only one whose feeds are slow.
type task struct {
	work
	from *bundle // the events that it may have set aside
	late bool
	give func(*group, []hit) // is called under the lock

	// These are set if it waits.
	group *group
	after event.Position // the tasks before it give everything through this
}

// submit does a task, now or in its turn.
func (g *group) submit(t task) {
	switch {
	case g.gone():
	case len(g.backlog) == 0 && t.aside == nil:
		g.do(&t)
	default:
		waiting := t
		waiting.group, waiting.after = g, g.reachedByFeeds()
		g.backlog = append(g.backlog, &waiting)
		if t.aside == nil {
			waiting.from = nil
		} else {
			g.lane.feeds.post(&waiting)
		}
	}
}

// do aborts the members that have no room for the results that were made for them.
func (g *group) do(t *task) {
	for t.copied > 0 && !g.gone() && !g.lane.feeds.cfg.Memory.Account(g.IP()).Copy(t.copied) {
		g.abortIP(g.IP(), event.OutOfMemory)
	}
	if !g.gone() {
		t.give(g, t.hits)
	}
}

// resume does the tasks that no longer wait for anything.
func (g *group) resume() {
	for len(g.backlog) > 0 && g.backlog[0].aside == nil {
		g.do(g.backlog[0])
		if len(g.backlog) <= 1 { // it has none if it was dropped
			g.backlog = nil
		} else {
			g.backlog[0], g.backlog = nil, g.backlog[1:]
		}
	}
}
