package stream

import (
	"context"
	"sync"

	"subrelay/internal/event"
)

const findsSize = 8 << 20

// finds is the newest events that rechecks have turned up, for every trail to take.
type finds struct {
	mu    sync.Mutex
	list  []find
	first uint64 // the number of list[0]
	size  int
}

type find struct {
	kind  Set
	event *event.Event
}

func (l *finds) clear() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.first += uint64(len(l.list))
	l.list, l.size = nil, 0
}

func (l *finds) add(kind Set, events []*event.Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, e := range events {
		l.list = append(l.list, find{kind, e})
		l.size += e.Size()
	}
	for l.size > findsSize {
		l.size -= l.list[0].event.Size()
		l.list[0] = find{}
		l.list = l.list[1:]
		l.first++
	}
}

func (l *finds) next() uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.first + uint64(len(l.list))
}

// from returns the finds of some kinds from a number on, and the number after them.
func (l *finds) from(number uint64, kinds Set) (events []*event.Event, next uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, f := range l.list[max(number, l.first)-l.first:] {
		if f.kind&kinds != 0 {
			events = append(events, f.event)
		}
	}
	return event.InOrder(events), l.first + uint64(len(l.list))
}

// Recheck has the chain read one doubtful stretch again. It is a background feed.
func (s *Streams) Recheck(ctx context.Context) (more bool, err error) {
	found, more, err := s.chain.Recheck(ctx)
	if len(found) > 0 {
		kind := s.KindOf(found[0])
		s.keepFinds(kind, found)
		s.publishBatch(earlyLook, kind, event.Position{}, event.Batch{Events: found})
	}
	return more, err
}

func (s *Streams) keepFinds(kind *Kind, events []*event.Event) {
	kind.recent.repair(events)
	s.finds.add(kind.id, events)
}
