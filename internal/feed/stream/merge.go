package stream

import (
	"context"
	"slices"
	"sync/atomic"

	"subrelay/internal/event"
)

// Buffers counts the events that some readers have read, and hold back.
type Buffers struct{ size atomic.Int64 }

// Size returns about the memory that they take.
func (b *Buffers) Size() int { return int(b.size.Load()) }

// SizeOf returns about the memory that some events take.
func SizeOf(events []*event.Event) (size int) {
	for _, e := range events {
		size += e.Size()
	}
	return size
}

// merger reads several readers as one, in the chain's order. It can only go as
// far as all of them have: an event waits until each of the others is known to
// have nothing before it.
type merger struct {
	parts []*part
	at    event.Position // where the last batch ended

	buffers *Buffers
	size    int // its part of those
}

// part is one of the readers, and what it has read beyond the merger.
type part struct {
	read event.Reader
	event.Batch
}

// merge returns a reader of all that the readers give. An event that several
// of them give comes once.
func (b *Buffers) merge(readers []event.Reader) event.Reader {
	if len(readers) == 1 {
		return readers[0]
	}
	m := &merger{buffers: b}
	for _, read := range readers {
		m.parts = append(m.parts, &part{read: read})
	}
	return m.read
}

func (m *merger) read(ctx context.Context, after event.Position) (event.Batch, error) {
	defer m.recount()
	if after != m.at {
		m.at = after
		for _, p := range m.parts {
			p.Batch = event.Batch{Reached: after}
		}
	}
	var asked []*part
	for p := m.next(asked); p != nil; p = m.next(asked) {
		batch, err := p.read(ctx, p.Reached)
		if err != nil {
			return event.Batch{}, err
		}
		batch.Events = slices.Concat(p.Events, batch.Events)
		p.Batch, asked = batch, append(asked, p)
	}

	merged := m.last().Batch
	merged.Events, m.at = nil, merged.Reached
	for _, p := range m.parts {
		n := event.UpTo(p.Events, m.at)
		merged.Events, p.Events = append(merged.Events, p.Events[:n]...), append([]*event.Event(nil), p.Events[n:]...)
		merged.Seen = min(merged.Seen, max(p.Seen, p.Reached.Time))
		if len(p.Events) > 0 {
			merged.Seen = min(merged.Seen, m.at.Time) // what is held back has yet to be shown
		}
	}
	merged.Events = event.InOrder(merged.Events)
	return merged, nil
}

func (m *merger) recount() {
	size := 0
	for _, p := range m.parts {
		size += SizeOf(p.Events)
	}
	m.buffers.size.Add(int64(size - m.size))
	m.size = size
}

// next returns a part that is worth a request: one of those that are furthest
// back, unless it has had its turn.
func (m *merger) next(asked []*part) *part {
	last := m.last()
	for _, p := range m.parts {
		if p.Reached == last.Reached && !slices.Contains(asked, p) {
			return p
		}
	}
	return nil
}

func (m *merger) last() *part {
	return slices.MinFunc(m.parts, func(a, b *part) int { return a.Reached.Compare(b.Reached) })
}
