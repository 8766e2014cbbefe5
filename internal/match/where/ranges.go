package where

import (
	"cmp"
	"math/rand/v2"
)

// span is a range in a treap, which is in the order of their low ends. The nil span is an empty tree.
type span[T any] struct {
	*bounds
	value       T
	priority    uint64  // which also tells equal ranges apart
	highest     *number // of its subtree
	left, right *span[T]
}

func newSpan[T any](b *bounds, value T) *span[T] {
	return &span[T]{bounds: b, value: value, priority: rand.Uint64(), highest: &b.high}
}

func (s *span[T]) before(other *span[T]) bool {
	return cmp.Or(s.low.compare(other.low), cmp.Compare(s.priority, other.priority)) < 0
}

// mended returns s, once it knows the highest number under it.
func (s *span[T]) mended() *span[T] {
	s.highest = &s.high
	for _, child := range []*span[T]{s.left, s.right} {
		if child != nil && child.highest.compare(*s.highest) > 0 {
			s.highest = child.highest
		}
	}
	return s
}

// with returns the tree with one more span.
func (s *span[T]) with(added *span[T]) *span[T] {
	switch {
	case s == nil || added.priority > s.priority:
		added.left, added.right = s.split(added)
		return added.mended()
	case added.before(s):
		s.left = s.left.with(added)
	default:
		s.right = s.right.with(added)
	}
	return s.mended()
}

// without returns the tree without one of its spans.
func (s *span[T]) without(removed *span[T]) *span[T] {
	switch {
	case s == removed:
		return s.left.join(s.right)
	case removed.before(s):
		s.left = s.left.without(removed)
	default:
		s.right = s.right.without(removed)
	}
	return s.mended()
}

func (s *span[T]) split(at *span[T]) (before, after *span[T]) {
	switch {
	case s == nil:
		return nil, nil
	case s.before(at):
		s.right, after = s.right.split(at)
		return s.mended(), after
	default:
		before, s.left = s.left.split(at)
		return before, s.mended()
	}
}

func (s *span[T]) join(after *span[T]) *span[T] {
	switch {
	case s == nil || after == nil:
		return cmp.Or(s, after)
	case s.priority > after.priority:
		s.right = s.right.join(after)
		return s.mended()
	default:
		after.left = s.join(after.left)
		return after.mended()
	}
}

// overlapping visits the spans that share a number with b, until a visit returns false.
func (s *span[T]) overlapping(b *bounds, visit func(T) bool) bool {
	switch {
	case s == nil || s.highest.compare(b.low) < 0:
		return true
	case !s.left.overlapping(b, visit):
		return false
	case s.low.compare(b.high) > 0:
		return true
	}
	return (s.high.compare(b.low) < 0 || visit(s.value)) && s.right.overlapping(b, visit)
}
