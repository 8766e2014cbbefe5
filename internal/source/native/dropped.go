package native

import (
	"sync"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// maxNoted is how many groups are kept in mind, of all topics.
const maxNoted = 10_000

// openGroups counts the groups of chunks that were never whole. It decides nothing.
type openGroups struct {
	dropped func()

	mu     sync.Mutex
	open   map[mirror.EntityID]map[groupKey]event.Timestamp // since when
	closed map[groupKey]struct{}                            // so that a second reader counts none again
	noted  int
}

// note notes a new chunk of a group that began at some time.
func (g *openGroups) note(topic mirror.EntityID, key groupKey, began event.Timestamp, whole bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.noted++; g.open == nil || g.noted > maxNoted {
		g.open, g.closed, g.noted = map[mirror.EntityID]map[groupKey]event.Timestamp{}, map[groupKey]struct{}{}, 0
	}
	switch _, closed := g.closed[key]; {
	case whole:
		delete(g.open[topic], key)
		g.closed[key] = struct{}{}
	case closed:
	case g.open[topic] == nil:
		g.open[topic] = map[groupKey]event.Timestamp{key: began}
	default:
		g.open[topic][key] = began
	}
}

// expire counts the groups of a topic whose time was up when its reader had got to some time.
func (g *openGroups) expire(topic mirror.EntityID, reached event.Timestamp) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for key, began := range g.open[topic] {
		if reached.Sub(began) > wholeWithin {
			delete(g.open[topic], key)
			g.closed[key] = struct{}{}
			g.dropped()
		}
	}
}
