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

// combine appends the hash of each combination of the values in the fields of sh, from one field on.
func (s *Keys) combine(dst []uint64, seed maphash.Seed, sh shape, field int, hash uint64) []uint64 {
	switch {
	case field == fieldCount:
		return append(dst, hash)
	case sh&(1<<field) == 0:
		return s.combine(dst, seed, sh, field+1, hash)
	}
	for _, value := range s[field] {
		dst = s.combine(dst, seed, sh, field+1, maphash.Comparable(seed, step{hash, field, value}))
	}
	return dst
}

// digest is equal for keys with the same lists.
func digest(all []Keys, seed maphash.Seed) (hash uint64) {
	for i := range all {
		for field, list := range all[i] {
			for _, value := range list {
				hash = maphash.Comparable(seed, step{hash, i*fieldCount + field, value})
			}
		}
	}
	return hash
}

type step struct {
	hash  uint64
	field int
	value eth.Hash
}

// shape picks the fields to file s under: as many as it can, short lists first,
// without making more combinations than s has values.
func (s *Keys) shape() (sh shape, combinations int) {
	var fields []int
	values := 0
	for field, list := range s {
		if len(list) > 0 {
			fields, values = append(fields, field), values+len(list)
		}
	}
	slices.SortStableFunc(fields, func(a, b int) int { return len(s[a]) - len(s[b]) })
	combinations = 1
	for _, field := range fields {
		if combinations*len(s[field]) > values {
			break
		}
		sh, combinations = sh|1<<field, combinations*len(s[field])
	}
	return sh, combinations
}

// Addresses returns addresses as the values of a field.
func Addresses(addresses ...eth.Address) []eth.Hash {
	values := make([]eth.Hash, len(addresses))
	for i, address := range addresses {
		copy(values[i][:], address[:])
	}
	return slices.Compact(values)
}
