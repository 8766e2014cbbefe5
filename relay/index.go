package relay

import (
	"hash/maphash"
	"slices"

	"subrelay/internal/eth"
)

const fieldCount = 1 + eth.MaxTopics

// selector lists values for each field of an event. Of a group, it says that a
// matching event has one of them in every field that lists any. Of an event,
// it is the values that the event has.
type selector [fieldCount][]eth.Hash

// shape is a set of fields, a bit for each.
type shape uint8

// index finds the groups that an event may match, in a time that does not
// depend on how many others there are.
//
// A group is filed under a hash of each combination of its values. An event
// looks up its own values once for each shape that is in use.
type index struct {
	seed    maphash.Seed
	buckets map[uint64]*posting
	shapes  map[shape]int // postings of each
	lookups uint64
}

// posting is a group's place in one bucket, which is a doubly linked list.
type posting struct {
	group      *group
	hash       uint64
	shape      shape
	prev, next *posting
}

func newIndex() index {
	return index{seed: maphash.MakeSeed(), buckets: map[uint64]*posting{}, shapes: map[shape]int{}}
}

func (x *index) add(g *group, selectors []selector) {
	for _, s := range selectors {
		sh := s.shape()
		x.combine(&s, sh, 0, 0, func(hash uint64) {
			p := &posting{group: g, hash: hash, shape: sh, next: x.buckets[hash]}
			if p.next != nil {
				p.next.prev = p
			}
			x.buckets[hash] = p
			x.shapes[sh]++
			g.postings = append(g.postings, p)
		})
	}
}

func (x *index) remove(g *group) {
	for _, p := range g.postings {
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

// find calls visit once for each group that an event with these fields may match.
// The visit may remove its group, since a removed posting still leads to the next.
func (x *index) find(fields selector, visit func(*group)) {
	x.lookups++
	for sh := range x.shapes {
		x.combine(&fields, sh, 0, 0, func(hash uint64) {
			for p := x.buckets[hash]; p != nil; p = p.next {
				if p.group.lookup != x.lookups {
					p.group.lookup = x.lookups
					visit(p.group)
				}
			}
		})
	}
}

// combine calls yield with the hash of each combination of values in the fields of sh.
func (x *index) combine(s *selector, sh shape, field int, hash uint64, yield func(uint64)) {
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
func (s *selector) shape() (sh shape) {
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

func addressValues(addresses ...eth.Address) []eth.Hash {
	values := make([]eth.Hash, len(addresses))
	for i, address := range addresses {
		copy(values[i][:], address[:])
	}
	return slices.Compact(values)
}
