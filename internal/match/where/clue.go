package where

import (
	"fmt"
	"slices"
)

// maxPrefix is how much of a prefix is indexed. A call's selector and three arguments have 202 characters.
const maxPrefix = 202

// reach is how a condition tells an [Index] where to look.
type reach uint8

const (
	opaque   reach = iota // it does not
	equal                 // the field is one of some values
	prefixed              // it is a text with a prefix
	ranged                // it is a number between two others, or one of them
	holding               // it is a text, or a list with one of some values
	inItem                // an item of the field meets the one part
	inMember              // the field itself does
	allParts
	somePart
)

// clue is what must be so for a condition to match. It need not be enough.
type clue struct {
	reach  reach
	path   []string
	values *set
	prefix string
	bounds *bounds
}

// bounds are a range's lowest and highest numbers.
type bounds struct{ low, high number }

// endless is beyond every number, on the side of its sign.
func endless(sign int) number { return number{sign: 2 * sign} }

func (b bounds) intersect(other bounds) bounds {
	if other.low.compare(b.low) > 0 {
		b.low = other.low
	}
	if other.high.compare(b.high) < 0 {
		b.high = other.high
	}
	return b
}

func prefixClue(prefix string) clue { return clue{reach: prefixed, prefix: fold(prefix)} }

// fold returns the start of a text with no capital from A to Z, since hex has any case.
func fold(text string) string {
	folded := []byte(text[:min(len(text), maxPrefix)])
	for i, c := range folded {
		if 'A' <= c && c <= 'Z' {
			folded[i] += 'a' - 'A'
		}
	}
	return string(folded)
}

// All returns the condition that each of some is met. Those that are nil are.
func All(conditions ...*Condition) *Condition {
	parts := slices.DeleteFunc(slices.Clone(conditions), func(c *Condition) bool { return c == nil })
	if len(parts) == 0 {
		return nil
	}
	return group("and", parts)
}

// Within returns the condition that one member of an object meets c.
func (c *Condition) Within(member string) *Condition {
	if c == nil {
		return nil
	}
	return &Condition{
		key: shorten(fmt.Sprintf("%+q is (%s)", member, c.key)), parts: []*Condition{c}, own: comparisonSize,
		clue: clue{reach: inMember, path: []string{member}},
		match: func(v *value, b Budget) bool {
			v = v.child(member)
			return v != nil && c.match(v, b)
		},
	}
}
