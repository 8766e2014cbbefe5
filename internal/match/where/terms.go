package where

import (
	"cmp"
	"slices"
)

// What is indexed of one condition. Beyond these it is tried on every event.
const (
	maxPostings = 2048
	maxPath     = 12
)

// anyIndex is the step of a path to each of a list's items. No field has that name.
const anyIndex = ""

// term is a clue about the values at a path from the root: equal, prefixed or ranged.
type term = clue

// choice is terms of which one must hold for a condition to match.
type choice struct {
	terms    []term
	postings int
	cost     int
}

// choose returns the terms of a condition on the value at a path, if it has any. Where
// it has several sets of them, it takes the one of least cost.
func (c *Condition) choose(at []string, cost func(term) int) (choice, bool) {
	if c == nil {
		return choice{}, false
	}
	switch t := c.clue; t.reach {
	case opaque:
		return choice{}, false
	case inItem:
		return c.parts[0].choose(slices.Concat(at, t.path, []string{anyIndex}), cost)
	case inMember:
		return c.parts[0].choose(slices.Concat(at, t.path), cost)
	case allParts:
		return cheapest(c.conjuncts(), at, cost)
	case somePart:
		return union(c.parts, at, cost)
	case holding:
		item := clue{reach: equal, path: slices.Concat(t.path, []string{anyIndex}), values: t.values}
		return union([]*Condition{{clue: item}, {clue: clue{reach: prefixed, path: t.path}}}, at, cost)
	default:
		if t.path = slices.Concat(at, t.path); len(t.path) > maxPath || slices.ContainsFunc(t.path, isOddIndex) {
			return choice{}, false
		}
		postings := 1
		if t.reach == equal {
			postings = t.values.len()
		}
		return choice{[]term{t}, postings, cost(t)}, true
	}
}

// isOddIndex reports whether a name is that of a list's item, but not its usual one.
func isOddIndex(name string) bool { return len(name) > 1 && name[0] == '0' && isDigits(name) }

// conjuncts returns the conditions that must all be met, with one for all the bounds of a field.
func (c *Condition) conjuncts() (all []*Condition) {
	for _, part := range c.parts {
		parts := []*Condition{part}
		if part.clue.reach == allParts {
			parts = part.conjuncts()
		}
		for _, next := range parts {
			i := slices.IndexFunc(all, func(known *Condition) bool {
				return next.clue.reach == ranged && known.clue.reach == ranged && slices.Equal(known.clue.path, next.clue.path)
			})
			if i < 0 {
				all = append(all, next)
				continue
			}
			both := next.clue
			both.bounds = new(both.bounds.intersect(*all[i].clue.bounds))
			all[i] = &Condition{clue: both}
		}
	}
	return all
}

func cheapest(parts []*Condition, at []string, cost func(term) int) (best choice, found bool) {
	for _, part := range parts {
		if next, ok := part.choose(at, cost); ok && (!found || cmp.Or(next.cost-best.cost, next.postings-best.postings) < 0) {
			best, found = next, true
		}
	}
	return best, found
}

func union(parts []*Condition, at []string, cost func(term) int) (all choice, ok bool) {
	for _, part := range parts {
		next, ok := part.choose(at, cost)
		if all.postings += next.postings; !ok || all.postings > maxPostings {
			return choice{}, false
		}
		all.terms, all.cost = append(all.terms, next.terms...), all.cost+next.cost
	}
	return all, true
}
