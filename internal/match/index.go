package match

import (
	"hash/maphash"
	"slices"

	"subrelay/internal/eth"
)

const fieldCount = 1 + eth.MaxTopics

// Keys lists values for each field of an event. Of a filter, it says that a
// matching event has one of them in every field that lists any. Of an event,
// it is the values that the event has.
type Keys [fieldCount][]eth.Hash

// shape is a set of fields, a bit for each.
type shape uint8

// Index finds the entries that an event may match, in a time that does not
// depend on how many others there are.
//
// An entry is filed under a hash of each combination of its values. An event
// looks up its own values once for each shape that is in use.
type Index[T any] struct {
	seed    maphash.Seed
	buckets map[uint64]*posting[T]
	shapes  map[shape]int // postings of each
	lookups uint64
}

// posting is an entry's place in one bucket, which is a doubly linked list.
type posting[T any] struct {
	entry      *Entry[T]
	hash       uint64
	shape      shape
	prev, next *posting[T]
}

// Entry is a value's place in an index.
type Entry[T any] struct {
	Value    T
	postings []*posting[T]
	lookup   uint64 // the last that found it
}

// NewIndex returns an empty index.
func NewIndex[T any]() *Index[T] {
	return &Index[T]{seed: maphash.MakeSeed(), buckets: map[uint64]*posting[T]{}, shapes: map[shape]int{}}
}

// Add files an entry under each of some keys, which may find too much.
func (x *Index[T]) Add(e *Entry[T], keys []Keys) {
	for _, s := range keys {
		sh := s.shape()
		x.combine(&s, sh, 0, 0, func(hash uint64) {
			p := &posting[T]{entry: e, hash: hash, shape: sh, next: x.buckets[hash]}
			if p.next != nil {
				p.next.prev = p
			}
			x.buckets[hash] = p
			x.shapes[sh]++
			e.postings = append(e.postings, p)
		})
	}
}

// Remove takes an entry out.
func (x *Index[T]) Remove(e *Entry[T]) {
	for _, p := range e.postings {
		switch {
		case p.prev != nil:
			p.prev.next = p.next
		case p.next != nil:
			x.buckets[p.hash] = p.next
		default:
			delete(x.buckets, p.hash)
		}
		if p.next != nil {
			p.next.prev = p.prev
		}
		if x.shapes[p.shape]--; x.shapes[p.shape] == 0 {
			delete(x.shapes, p.shape)
		}
	}
}

// Find calls visit once for each entry that an event with these fields may match.
// The visit may remove its entry, since a removed posting still leads to the next.
func (x *Index[T]) Find(fields Keys, visit func(T)) {
	x.lookups++
	for sh := range x.shapes {
		x.combine(&fields, sh, 0, 0, func(hash uint64) {
			for p := x.buckets[hash]; p != nil; p = p.next {
				if p.entry.lookup != x.lookups {
					p.entry.lookup = x.lookups
					visit(p.entry.Value)
				}
			}
		})
	}
}

// combine calls yield with the hash of each combination of values in the fields of sh.
func (x *Index[T]) combine(s *Keys, sh shape, field int, hash uint64, yield func(uint64)) {
	switch {
	case field == fieldCount:
		yield(hash)
	case sh&(1<<field) == 0:
		x.combine(s, sh, field+1, hash, yield)
	default:
		for _, value := range s[field] {
			x.combine(s, sh, field+1, maphash.Comparable(x.seed, step{hash, field, value}), yield)
		}
	}
}

type step struct {
	hash  uint64
	field int
	value eth.Hash
}

// shape picks the fields to file s under: as many as it can, short lists first,
// without making more combinations than s has values.
func (s *Keys) shape() (sh shape) {
	var fields []int
	values := 0
	for field, list := range s {
		if len(list) > 0 {
			fields, values = append(fields, field), values+len(list)
		}
	}
	slices.SortStableFunc(fields, func(a, b int) int { return len(s[a]) - len(s[b]) })
	combinations := 1
	for _, field := range fields {
		if combinations *= len(s[field]); combinations > values {
			break
		}
		sh |= 1 << field
	}
	return sh
}

// Addresses returns addresses as the values of a field.
func Addresses(addresses ...eth.Address) []eth.Hash {
	values := make([]eth.Hash, len(addresses))
	for i, address := range addresses {
		copy(values[i][:], address[:])
	}
	return slices.Compact(values)
}
