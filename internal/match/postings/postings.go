// Package postings files values under hashes, and takes one out again in a time that
// does not depend on how many share its hash.
package postings

// Size is the heap bytes of a posting that has its hash to itself.
const Size = 72

// Table is some lists, by hash. The zero value is empty.
type Table[T any] struct{ lists map[uint64]list[T] }

type list[T any] struct {
	first  *Posting[T]
	length int
}

// Posting is a value's place in one list. It must not be moved while it is filed.
type Posting[T any] struct {
	value      T
	hash       uint64
	prev, next *Posting[T]
}

// Add files a value, in the place given.
func (t *Table[T]) Add(p *Posting[T], hash uint64, value T) {
	if t.lists == nil {
		t.lists = map[uint64]list[T]{}
	}
	l := t.lists[hash]
	*p = Posting[T]{value: value, hash: hash, next: l.first}
	if p.next != nil {
		p.next.prev = p
	}
	t.lists[hash] = list[T]{p, l.length + 1}
}

// Remove undoes [Table.Add].
func (t *Table[T]) Remove(p *Posting[T]) {
	l := t.lists[p.hash]
	if p.prev != nil {
		p.prev.next = p.next
	} else {
		l.first = p.next
	}
	if p.next != nil {
		p.next.prev = p.prev
	}
	if l.length--; l.length > 0 {
		t.lists[p.hash] = l
	} else {
		delete(t.lists, p.hash)
	}
}

// Len returns how many values have a hash.
func (t *Table[T]) Len(hash uint64) int { return t.lists[hash].length }

// Append appends them to a slice.
func (t *Table[T]) Append(dst []T, hash uint64) []T {
	for p := t.lists[hash].first; p != nil; p = p.next {
		dst = append(dst, p.value)
	}
	return dst
}

// First returns the newest of them, of which there must be one.
func (t *Table[T]) First(hash uint64) T { return t.lists[hash].first.value }
