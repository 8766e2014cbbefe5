package stream

import (
	"context"

	"subrelay/internal/event"
)

// Narrow reads some of a kind's events, with the mirror node leaving out the rest.
type Narrow struct {
	// Read returns a new reader. One that is eager is merged with others, and should not hold them up.
	Read func(eager bool) event.Reader

	// Reread is for a kind that is announced, as [Traits.Reread] is for any other.
	Reread event.Rereader
}

// Announced returns those of a set's kinds that are.
func (s *Streams) Announced(set Set) Set {
	return set & s.where(func(k *Kind) bool { return k.Announced })
}

func (needs Selection) narrow(kind *Kind) []Narrow {
	if needs.Narrow == nil {
		return nil
	}
	return needs.Narrow(kind.id)
}

// isExact reports whether a selection is one reader of a kind that is announced. That
// need not be eager, so nothing of it can be late.
func (s *Streams) isExact(needs Selection) bool {
	kind := s.Kind(needs.Kinds)
	return kind != nil && kind.Announced && len(needs.narrow(kind)) == 1
}

func (s *Streams) narrowReaders(needs Selection, kind *Kind) (readers []event.Reader) {
	eager := !s.isExact(needs)
	for _, n := range needs.narrow(kind) {
		readers = append(readers, n.Read(eager))
	}
	return readers
}

// Own returns a reader at the head of a selection that has a kind which is announced.
func (s *Streams) Own(needs Selection) event.Reader {
	held := new(Buffers)
	return s.readerOf(needs.Kinds, held, func(kind *Kind) event.Reader {
		if kind.Announced {
			return held.merge(s.narrowReaders(needs, kind))
		}
		return s.tail(kind)
	})
}

// narrowLook is the second look at a kind that is announced.
func (t *Trail) narrowLook(needs Selection, kind *Kind) event.Reader {
	var readers []event.Reader
	for _, n := range needs.narrow(kind) {
		readers = append(readers, func(ctx context.Context, after event.Position) (event.Batch, error) {
			if !after.Before(event.End(t.due)) {
				return event.Batch{Reached: after}, nil
			}
			return n.Reread(ctx, event.Span{After: after, Through: t.due})
		})
	}
	return t.merged.merge(readers)
}
