package feed

import (
	"sort"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/feed/stream"
	"subrelay/internal/match"
	"subrelay/internal/types"
)

const noSlot = -1

// Member is a subscription's place among the feeds.
type Member interface {
	types.Member
	types.Replayer

	// Reached returns the cursor through which it has been given everything, unless it has ended.
	Reached() (c event.Cursor, ok bool)
}

// member implements [Member]. The feeds' lock guards it.
type member struct {
	// What every delivery touches comes first, since most of its cost is fetching that from memory.
	receiver  event.Receiver
	group     *group
	bounds    *Bounds
	replay    *replay        // until it has caught up with its group
	last      event.Position // it is given nothing at or before this
	furthest  place          // of the events that it has been given
	stretches []stretch      // those in which an event may yet turn up
	pauses    bool

	replayedAll bool // a replay has passed its last block

	to      types.Subscriber
	started time.Time
	rank    *Rank
	slot    int // its place among the group's members, until it ends
}

func (f *Feeds) join(to types.Subscriber, p *Params, routes []match.Route) *member {
	m := &member{to: to, receiver: to.Receiver(), started: time.Now(), bounds: p.Bounds, rank: p.Rank, pauses: p.Pauses}
	f.laneFor(f.streams.Fullest(p.Filter.Kinds())).enter(m, p, routes)
	if f.resetSinceCheck(p.Bounds) {
		m.abort(event.NetworkReset)
	} else {
		m.position()
		m.beginCheckpoints()
	}
	return m
}

func (m *member) feeds() *Feeds { return m.group.lane.feeds }

// position sets a subscription that has joined its group on its way: from the
// head, or through a replay.
func (m *member) position() {
	cfg := &m.feeds().cfg
	if !m.bounds.Resumes() {
		m.last = cfg.Chain.Now()
		return
	}
	m.last = m.bounds.position
	if head, _ := cfg.Chain.Head(); m.bounds.after.block <= head.Number && m.last.Before(head.End()) {
		m.startReplay(head.End())
	} else { // all that it wants is still to come
		m.to.CaughtUp()
	}
}

func (m *member) Reached() (event.Cursor, bool) {
	f := m.feeds()
	f.mu.Lock()
	defer f.mu.Unlock()
	if m.gone() {
		return event.Cursor{}, false
	}
	return f.cfg.Chain.CursorAt(m.reached()), true
}

func (m *member) reached() event.Position {
	if m.replay != nil {
		return m.last
	}
	if backlog := m.group.backlog; len(backlog) > 0 {
		return event.Later(m.last, backlog[0].after)
	}
	return event.Later(m.last, m.group.reachedByFeeds())
}

// admit reports whether m may take events through a position from its group. A
// receiver that would rather wait than take them is left to a replay.
func (m *member) admit(through event.Position) bool {
	if m.replay == nil && m.pauses && !m.receiver.Ready() {
		m.startReplay(through)
	}
	return m.replay == nil || m.replay.admit(through)
}

// due returns those of the hits that m wants, and has not had.
func (m *member) due(hits []hit) []hit {
	if len(hits) > 0 && !m.last.Before(hits[0].position) {
		hits = hits[sort.Search(len(hits), func(i int) bool { return m.last.Before(hits[i].position) }):]
	}
	return m.bounds.trim(hits)
}

// give delivers those of the hits that m is due, and returns the count of
// results. If it is due all of them and their results are given, it shares those.
func (m *member) give(by *stream.Trail, hits []hit, results []event.Result) int {
	due := m.due(hits)
	if len(due) == 0 {
		return 0
	}
	if results == nil || len(due) < len(hits) {
		results = m.group.pack.results(due)
	}
	m.furthest = due[len(due)-1].place
	m.advance(by, m.furthest.position)
	m.receiver.Receive(results)
	return len(results)
}

func (m *member) gone() bool { return m.slot == noSlot }

func (m *member) Leave() {
	f := m.feeds()
	f.mu.Lock()
	defer f.mu.Unlock()
	if !m.gone() {
		m.end()
	}
}

// abort ends m, if it is still there, and has its client told why.
func (m *member) abort(cause event.Cause) {
	if !m.gone() {
		m.end()
		m.to.Dropped(cause)
	}
}

func (m *member) end() {
	m.stopReplay()
	delete(m.feeds().checkpointed, m)
	m.group.leave(m)
}
