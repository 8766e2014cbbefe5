package watch

import (
	"slices"
	"sort"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/match"
	"subrelay/internal/types"
)

// group is the members of a watch that see the same.
type group struct {
	*types.Group
	watch   *watch
	render  func(*match.Candidate) []byte
	members []*member
}

// member is one subscription. The watches' lock guards it.
type member struct {
	to      types.Subscriber
	group   *group
	slot    int // its place among the group's members, or -1 once it has ended
	started time.Time
	last    event.Timestamp // the number of the last change that it has had
}

func (g *group) join(to types.Subscriber) *member {
	m := &member{to: to, group: g, slot: len(g.members), started: time.Now()}
	g.members = append(g.members, m)
	return m
}

// leave reports whether m was still there.
func (m *member) leave() bool {
	if m.slot < 0 {
		return false
	}
	g, last := m.group, len(m.group.members)-1
	g.members[m.slot], g.members[last].slot = g.members[last], m.slot
	g.members, m.slot = slices.Delete(g.members, last, last+1), -1
	if last == 0 {
		g.watch.drop(g)
	}
	return true
}

func (m *member) Leave() {
	ws := m.group.watch.all
	ws.mu.Lock()
	defer ws.mu.Unlock()
	m.leave()
}

// abortAll ends those of the members that are at least of a given age.
func abortAll(members []*member, cause event.Cause, age time.Duration) {
	for _, m := range slices.Clone(members) {
		if time.Since(m.started) >= age && m.leave() {
			m.to.Dropped(cause)
		}
	}
}

// Pay charges the IP of the first member that can pay, and aborts those before it.
func (g *group) Pay(steps int, at time.Time) bool {
	for len(g.members) > 0 && !g.watch.all.cfg.Allowances.Spend(g.members[0].to.IP(), steps, at) {
		abortAll(g.members[:1], event.TooCostly, 0)
	}
	return len(g.members) > 0
}

// publish gives each member those of the changes that it wants, and has not had.
func (g *group) publish(changes []*match.Candidate) {
	var results []event.Result
	var numbers []event.Timestamp
	for _, c := range changes {
		if result, err := c.Try(g, g.render); err != nil {
			abortAll(g.members, event.TooCostly, 0)
		} else if result != nil {
			results, numbers = append(results, event.Result{JSON: result}), append(numbers, c.Position.Time)
		}
	}
	if len(results) == 0 {
		return
	}
	g.Series.Found()
	sent := 0
	for _, m := range g.members {
		if had := sort.Search(len(numbers), func(i int) bool { return numbers[i] > m.last }); had < len(results) {
			m.last = numbers[len(numbers)-1]
			m.to.Receive(results[had:])
			sent += len(results) - had
		}
	}
	g.Type.Notified(sent)
}
