// Package stream reads each kind of event by the cheapest way: from the window of
// what has been read already, from the fleet's leader, or from the mirror node.
//
// [Streams.Tail] reads at the head and [Streams.History] in the past. A [Trail]
// reads each stretch a second time, for events that showed late. Nothing here
// knows of subscriptions, or what any [Kind] of event is.
package stream

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"
	"sync"

	"subrelay/internal/event"
	"subrelay/internal/match"
	"subrelay/internal/source/cache"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
)

// Streams is the kinds of one chain's events.
type Streams struct {
	chain          *chain.Chain
	cfg            chain.Config
	kinds          []*Kind
	batches, looks *cache.Cache[stretch, event.Batch]
	finds          finds

	mu     sync.Mutex
	leader map[*Kind]progress
}

// New returns the streams of some kinds, and makes them the chain's follower. It
// panics if two kinds have one id.
func New(c *chain.Chain, kinds ...*Kind) *Streams {
	s := &Streams{
		chain: c, cfg: c.Config(), leader: map[*Kind]progress{},
		batches: cache.New[stretch, event.Batch](16), looks: cache.New[stretch, event.Batch](4),
	}
	for _, kind := range kinds {
		if bits.OnesCount8(uint8(kind.id)) != 1 || s.Kind(kind.id) != nil {
			panic(fmt.Sprintf("stream: the id %d is not a free bit", kind.id))
		}
		s.kinds = append(s.kinds, kind)
		if kind.Lend != nil {
			kind.Lend(kind.recent.readThrough)
		}
	}
	slices.SortFunc(s.kinds, func(a, b *Kind) int { return cmp.Compare(a.id, b.id) })
	c.Follow(s)
	return s
}

// Kinds returns every kind.
func (s *Streams) Kinds() []*Kind { return s.kinds }

// Kind returns the one kind that a set is, or nil.
func (s *Streams) Kind(set Set) *Kind {
	for _, kind := range s.kinds {
		if kind.id == set {
			return kind
		}
	}
	return nil
}

// KindOf returns the kind of an event. That of a hint is nil.
func (s *Streams) KindOf(e *event.Event) *Kind {
	for _, kind := range s.kinds {
		if kind.holds(e.Value) {
			return kind
		}
	}
	return nil
}

func (s *Streams) where(is func(*Kind) bool) (set Set) {
	for _, kind := range s.kinds {
		if is(kind) {
			set |= kind.id
		}
	}
	return set
}

// Fullest leaves out of a set the kinds that others in it replace.
func (s *Streams) Fullest(set Set) Set {
	for _, kind := range s.kinds {
		if set&kind.id != 0 {
			set &^= kind.Replaces
		}
	}
	return set
}

// Filterable reports whether a set is one kind, which the mirror node can filter.
func (s *Streams) Filterable(set Set) bool {
	kind := s.Kind(set)
	return kind != nil && kind.Query != nil
}

// Keys returns what the index finds an event by.
func (s *Streams) Keys(e *event.Event) match.Keys {
	if kind := s.KindOf(e); kind != nil {
		return kind.keys(e.Value)
	}
	return match.Keys{}
}

// Order returns an event's place within its block.
func (s *Streams) Order(e *event.Event) int64 {
	if kind := s.KindOf(e); kind != nil {
		return kind.order(e.Value)
	}
	return 0
}

// windowStart returns the time before which no window keeps anything. A quiet
// cursor trails the head by the settle window, and is still inside.
func (s *Streams) windowStart(head mirror.Block) event.Timestamp {
	return head.Timestamp.To.Add(-s.cfg.SettleWindow - windowMargin)
}

// HeadMoved implements [chain.Follower].
func (s *Streams) HeadMoved(head mirror.Block) { s.trim(s.windowStart(head)) }

// Forget implements [chain.Follower].
func (s *Streams) Forget(through event.Timestamp) {
	s.trim(through)
	s.batches.Clear()
	s.looks.Clear()
	s.finds.clear()
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.leader)
}

func (s *Streams) trim(through event.Timestamp) {
	for _, kind := range s.kinds {
		kind.recent.forget(through)
		kind.settled.forget(through)
	}
}
