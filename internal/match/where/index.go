package where

import (
	"hash/maphash"
	"slices"
	"strconv"

	"subrelay/internal/match/postings"
)

// An "and" goes through up to maxGates, for as long as its terms would be shared with crowded others.
const maxGates, crowded = 3, 4

// Index finds the conditions that a document may meet, in a time that does not depend
// on how many others there are. It never misses one, and may find too many.
//
// A condition is filed under terms of which one must hold: that a field is equal to a
// value, has a prefix, or is in a range. One that has no such terms is always found.
//
// Conditions are filed in scopes, and a search is of one. Where many share the terms of
// an "and", its parts that ask for one value become gates: each leads to a scope of its own, in
// which the rest is filed. The zero value is empty.
type Index[T any] struct {
	seed   maphash.Seed
	fields map[uint64]*field[T] // by the hash of their scope and path
	table  postings.Table[T]
}

// field is a path that terms are about, or that leads to one.
type field[T any] struct {
	hash   uint64
	parent *field[T]

	// How many terms there are: at it or under it, at it, and of one kind at it.
	terms, own, equal int32
	prefixes          map[uint8]int32 // by length
	ranges            *span[T]
}

// Filing is a condition's place in an index.
type Filing[T any] struct {
	postings []postings.Posting[T]
	terms    []filedTerm[T]
}

type filedTerm[T any] struct {
	field  *field[T]
	span   *span[T]
	reach  reach
	length uint8 // of a prefix
}

// step is one part of a hash. A name of a path has no reach.
type step struct {
	hash  uint64
	reach reach
	text  string
}

func (x *Index[T]) hash(from uint64, kind reach, text string) uint64 {
	return maphash.Comparable(x.seed, step{from, kind, text})
}

func (x *Index[T]) root(scope uint64) uint64              { return x.hash(scope, inMember, "") }
func (x *Index[T]) child(hash uint64, name string) uint64 { return x.hash(hash, opaque, name) }
func (x *Index[T]) always(scope uint64) uint64            { return x.hash(scope, allParts, "") }

// Add files a value under a condition, which may be nil.
func (x *Index[T]) Add(scope uint64, c *Condition, value T) (f Filing[T]) {
	if x.fields == nil {
		x.seed, x.fields = maphash.MakeSeed(), map[uint64]*field[T]{}
	}
	parts, crowd := c.conjuncts(), func(t term) int { return x.crowd(scope, t) }
	chosen, ok := fitting(parts, crowd)
	if !ok {
		f.postings = make([]postings.Posting[T], 1)
		x.table.Add(&f.postings[0], x.always(scope), value)
		return f
	}
	for len(f.terms) < maxGates && chosen.cost >= crowded {
		gate, rest, ok := takeGate(parts)
		if !ok {
			break
		}
		at := x.open(scope, gate.path)
		at.equal++
		f.terms = append(f.terms, filedTerm[T]{field: at, reach: equal})
		scope, parts = x.hash(at.hash, equal, gate.values.at(0)), rest
		chosen, _ = fitting(parts, crowd)
	}
	f.postings, f.terms = make([]postings.Posting[T], 0, chosen.postings), slices.Grow(f.terms, len(chosen.terms))
	post := func(hash uint64) {
		f.postings = f.postings[:len(f.postings)+1]
		x.table.Add(&f.postings[len(f.postings)-1], hash, value)
	}
	for _, t := range chosen.terms {
		at := x.open(scope, t.path)
		filed := filedTerm[T]{field: at, reach: t.reach, length: uint8(len(t.prefix))}
		switch t.reach {
		case equal:
			at.equal++
			for j := range t.values.len() {
				post(x.hash(at.hash, equal, t.values.at(j)))
			}
		case prefixed:
			if at.prefixes == nil {
				at.prefixes = map[uint8]int32{}
			}
			at.prefixes[filed.length]++
			post(x.hash(at.hash, prefixed, t.prefix))
		default:
			filed.span = newSpan(t.bounds, value)
			at.ranges = at.ranges.with(filed.span)
		}
		f.terms = append(f.terms, filed)
	}
	return f
}

// open returns the field at a path, and counts one more term there.
func (x *Index[T]) open(scope uint64, path []string) (at *field[T]) {
	hash := x.root(scope)
	for i := 0; ; i++ {
		if x.fields[hash] == nil {
			x.fields[hash] = &field[T]{hash: hash, parent: at}
		}
		at = x.fields[hash]
		if at.terms++; i == len(path) {
			at.own++
			return at
		}
		hash = x.child(hash, path[i])
	}
}

// Remove undoes [Index.Add].
func (x *Index[T]) Remove(f Filing[T]) {
	for i := range f.postings {
		x.table.Remove(&f.postings[i])
	}
	for _, t := range f.terms {
		switch at := t.field; t.reach {
		case equal:
			at.equal--
		case prefixed:
			if at.prefixes[t.length]--; at.prefixes[t.length] == 0 {
				delete(at.prefixes, t.length)
			}
		default:
			at.ranges = at.ranges.without(t.span)
		}
		t.field.own--
		for at := t.field; at != nil; at = at.parent {
			if at.terms--; at.terms == 0 {
				delete(x.fields, at.hash)
			}
		}
	}
}

// crowd estimates how many others would be found together with a term. So of the parts
// of an "and", the one that all subscribers have in common is soon passed over.
func (x *Index[T]) crowd(scope uint64, t term) (others int) {
	const samples, maxOverlaps = 8, 256
	hash := x.root(scope)
	for _, name := range t.path {
		hash = x.child(hash, name)
	}
	switch t.reach {
	case equal:
		for i := 0; i < t.values.len(); i += 1 + t.values.len()/samples {
			others = max(others, x.table.Len(x.hash(hash, equal, t.values.at(i))))
		}
		return others
	case prefixed:
		return 1 + x.table.Len(x.hash(hash, prefixed, t.prefix))
	}
	at := x.fields[hash]
	if at != nil && !at.ranges.overlapping(t.bounds, func(T) bool { others++; return others < maxOverlaps }) {
		others = int(at.own)
	}
	return 2 + others
}

// Find appends the values of a scope whose conditions d may meet, some more than once.
// If the budget runs out, it reports that they are not all.
func (x *Index[T]) Find(dst []T, scope uint64, d *Document, b Budget) (found []T, all bool) {
	if x.fields == nil {
		return dst, true
	}
	s := search[T]{x, &d.root, b, x.table.Append(dst, x.always(scope))}
	s.visit(x.root(scope), &d.root)
	return s.found, b.Spend(0)
}

type search[T any] struct {
	*Index[T]
	document *value
	budget   Budget
	found    []T
}

// visit looks up a value, and what is in it, at the field with a hash.
func (s *search[T]) visit(hash uint64, v *value) {
	at := s.fields[hash]
	if !s.budget.Spend(stepsPerLookup) || at == nil {
		return
	}
	if at.equal > 0 {
		key := s.hash(hash, equal, v.scalar(s.budget).identity)
		s.lookUp(key)
		s.visit(s.root(key), s.document) // behind a gate
	}
	if len(at.prefixes) > 0 && v.isText() {
		text := fold(v.text)
		for length := range at.prefixes {
			if int(length) <= len(text) {
				s.lookUp(s.hash(hash, prefixed, text[:length]))
			}
		}
	}
	if at.ranges != nil {
		s.stab(at.ranges, v.scalar(s.budget))
	}
	if at.terms == at.own {
		return
	}
	for i := 0; i < len(v.children) && s.budget.Spend(0); i++ {
		child := &v.children[i]
		s.visit(s.child(hash, child.name), child) // an item's name is anyIndex
		if v.kind == listKind {
			s.visit(s.child(hash, strconv.Itoa(i)), child)
		}
	}
}

func (s *search[T]) lookUp(hash uint64) {
	if s.budget.Spend(stepsPerLookup + s.table.Len(hash)) {
		s.found = s.table.Append(s.found, hash)
	}
}

func (s *search[T]) stab(ranges *span[T], at scalar) {
	if at.isNumber && s.budget.Spend(stepsPerStab) {
		ranges.overlapping(&bounds{at.number, at.number}, func(value T) bool {
			s.found = append(s.found, value)
			return s.budget.Spend(1)
		})
	}
}
