package where

import (
	"regexp/syntax"
	"unsafe"

	"subrelay/internal/match/postings"
)

// What is held beside the texts, in heap bytes.
const (
	groupSize      = 194 // a Condition and its closures
	comparisonSize = 284 // the same, with those of a test
	regexpSize     = 250 // without its program

	// In an index.
	fieldSize    = 80
	termSize     = 24
	prefixesSize = 130
	spanSize     = 112 // with the bounds of an "and"
)

// Size returns about how many bytes of the heap the condition holds.
func (c *Condition) Size() int {
	if c == nil {
		return 0
	}
	size := c.own + len(c.key) + cap(c.parts)*int(unsafe.Sizeof(c))
	for _, part := range c.parts {
		size += part.Size()
	}
	return size
}

// IndexSize returns about the most that an [Index] keeps for the condition.
func (c *Condition) IndexSize() int {
	size := func(t term) int {
		size := termSize + fieldSize*(1+len(t.path))
		switch t.reach {
		case prefixed:
			size += prefixesSize
		case ranged:
			size += spanSize
		}
		return size + postings.Size*t.postings()
	}
	parts := c.conjuncts()
	if _, indexed := fitting(parts, size); !indexed {
		return postings.Size
	}
	largest, _ := cheapest(parts, nil, func(t term) int { return -size(t) })
	total := -largest.cost - postings.Size*max(0, largest.postings-maxPostings)
	for range maxGates {
		gate, rest, ok := takeGate(parts)
		if !ok {
			break
		}
		total, parts = total+size(gate), rest
	}
	return total
}

// programSize returns the size of a valid expression once it is compiled. Package
// regexp does not show its program, so this makes another.
func programSize(source string) int {
	parsed, _ := syntax.Parse(source, syntax.Perl)
	program, _ := syntax.Compile(parsed.Simplify())
	size := regexpSize + len(source) + cap(program.Inst)*int(unsafe.Sizeof(syntax.Inst{}))
	seen := map[*rune]bool{} // by their ends, since repeats share a class, and letters a literal
	for _, inst := range program.Inst {
		if runes := inst.Rune[:cap(inst.Rune)]; len(runes) > 0 && !seen[&runes[len(runes)-1]] {
			seen[&runes[len(runes)-1]] = true
			size += max(4*len(runes), int(unsafe.Sizeof(*parsed))) // a few are part of their node
		}
	}
	return size
}
