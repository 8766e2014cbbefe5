package match

import (
	"hash/maphash"
	"slices"
	"unsafe"

	"subrelay/internal/match/postings"
	"subrelay/internal/match/where"
)

// Route is one way in which an event can match an entry. It may find too much.
type Route struct {
	Keys []Keys // of which an event must have one

	// Condition, if set, is one that what Form makes of the event must meet.
	Condition *where.Condition
	Form      func(*Candidate) *Form
	// Family is equal for routes that differ only in their conditions.
	Family string
}

// What an index keeps, in heap bytes, beside postings.
const (
	familySize = 200
	memberSize = 100
)

// Size returns about the most that an index keeps for some routes.
func Size(routes []Route) (size int) {
	for _, r := range routes {
		for i := range r.Keys {
			_, combinations := r.Keys[i].shape()
			size += postings.Size*combinations + int(unsafe.Sizeof(filing[any]{}))
		}
		if r.Condition != nil {
			size += familySize + memberSize + postings.Size + r.Condition.IndexSize()
		}
	}
	return size
}

// Index finds the entries that an event may match, in a time that does not
// depend on how many others there are.
//
// An entry is filed under a hash of each combination of its values. An event
// looks up its own values once for each shape that is in use. Entries that differ only in
// their conditions are filed as one family, which has an index of those (family.go).
type Index[T Sponsor] struct {
	seed     maphash.Seed
	keyed    postings.Table[*Entry[T]]
	shapes   []shapeCount
	families families[T]

	lookups uint64
	hashes  []uint64    // room for a lookup
	found   []*Entry[T] // likewise
}

type shapeCount struct {
	shape   shape
	filings int
}

// Entry is a value's place in an index.
type Entry[T Sponsor] struct {
	Value   T
	filings []filing[*Entry[T]]
	members []*member[T]
	family  *family[T] // which it stands for, in place of a value
	lookup  uint64     // the last that found it
}

// filing is the postings of one set of keys.
type filing[E any] struct {
	shape    shape
	postings []postings.Posting[E]
}

// NewIndex returns an empty index.
func NewIndex[T Sponsor]() *Index[T] { return &Index[T]{seed: maphash.MakeSeed()} }

// Add files an entry under each of some routes.
func (x *Index[T]) Add(e *Entry[T], routes []Route) {
	for i := range routes {
		if r := &routes[i]; r.Condition == nil {
			x.file(e, r.Keys)
		} else {
			x.enrol(e, r)
		}
	}
}

func (x *Index[T]) file(e *Entry[T], all []Keys) {
	for _, keys := range all {
		sh, combinations := keys.shape()
		f := filing[*Entry[T]]{sh, make([]postings.Posting[*Entry[T]], combinations)}
		for i, hash := range keys.combine(nil, x.seed, sh, 0, 0) {
			x.keyed.Add(&f.postings[i], hash, e)
		}
		e.filings = append(e.filings, f)
		x.count(sh, 1)
	}
}

func (x *Index[T]) count(sh shape, filings int) {
	i := slices.IndexFunc(x.shapes, func(c shapeCount) bool { return c.shape == sh })
	if i < 0 {
		x.shapes = append(x.shapes, shapeCount{sh, filings})
	} else if x.shapes[i].filings += filings; x.shapes[i].filings == 0 {
		x.shapes = slices.Delete(x.shapes, i, i+1)
	}
}

// Remove takes an entry out.
func (x *Index[T]) Remove(e *Entry[T]) {
	for _, f := range e.filings {
		for i := range f.postings {
			x.keyed.Remove(&f.postings[i])
		}
		x.count(f.shape, -1)
	}
	for _, m := range e.members {
		x.dismiss(m)
	}
	e.filings, e.members = nil, nil
}

// Find calls visit once for each entry that an event with these fields may match. With
// no candidate, conditions rule none out. The visit may remove its entry.
func (x *Index[T]) Find(fields Keys, c *Candidate, visit func(T)) {
	x.lookups++
	hashes, found := x.hashes[:0], x.found[:0]
	for _, s := range x.shapes {
		hashes = fields.combine(hashes, x.seed, s.shape, 0, 0)
	}
	for _, hash := range hashes {
		found = x.keyed.Append(found, hash)
	}
	for i := 0; i < len(found); i++ {
		switch e := found[i]; {
		case e.lookup == x.lookups:
		case e.family != nil:
			e.lookup, found = x.lookups, x.families.find(found, e.family, c)
		default:
			e.lookup = x.lookups
			visit(e.Value)
		}
	}
	const keep = 1024
	if clear(found); max(cap(found), cap(hashes)) <= keep {
		x.hashes, x.found = hashes, found
	}
}
