package watch

import (
	"math"
	"slices"
	"sync/atomic"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/match/where"
	"subrelay/internal/types"
)

// waiting is where a member stands until its snapshot has been read. No change comes after it.
const waiting = math.MaxUint64

// group is the members of a watch that see the same.
type group struct {
	*types.Group
	filter
	watch   *watch
	members []*member
	slot    int // its place in its family
	filing  where.Filing[*group]
}

// member is one subscription. The watches' lock guards it.
type member struct {
	to      types.Subscriber
	group   *group
	tenant  *tenant
	slot    int // its place among the group's members
	started time.Time
	since   uint64      // the number of the last change before it
	letters int         // for it in the mailbox, which nothing may overtake
	gone    atomic.Bool // which may be read without the lock
}

// leave reports whether m was still there.
func (m *member) leave() bool {
	if m.gone.Swap(true) {
		return false
	}
	g, last := m.group, len(m.group.members)-1
	g.members[m.slot], g.members[last].slot = g.members[last], m.slot
	g.members = slices.Delete(g.members, last, last+1)
	g.watch.share.Release(m.tenant.account, 0)
	m.tenant.leave()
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
	for _, m := range members {
		if time.Since(m.started) >= age && m.leave() {
			m.to.Dropped(cause)
		}
	}
}

// notified counts the members that have been given a result.
func (g *group) notified(members int) {
	if members > 0 {
		g.Series.Found()
		g.Type.Notified(members)
	}
}
