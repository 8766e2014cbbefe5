package where

import (
	"cmp"
	"slices"
	"strings"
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

func (t *term) postings() int {
	if t.reach == equal {
		return t.values.len()
	}
	return 1
}

// choice is terms of which one must hold for a condition to match.
type choice struct {
	terms    []term
	postings int
	cost     int
}

// isGate reports whether it is that one field has one value.
func (c *choice) isGate() bool {
	return len(c.terms) == 1 && c.terms[0].reach == equal && c.postings == 1
}

// choose returns the terms of a condition on the value at a path, if it has any. Where
// it has several sets of them, it takes the one of least cost.
func (c *Condition) choose(at []string, cost func(term) int) (choice, bool) {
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
		if t.path = slices.Concat(at, t.path); len(t.path) > maxPath {
			return choice{}, false
		}
		return choice{[]term{t}, t.postings(), cost(t)}, true
	}
}

// isIndexable reports whether a path is short, and names each item of a list in the usual way.
func isIndexable(path []string) bool {
	return len(path) <= maxPath && !slices.ContainsFunc(path, func(name string) bool { return len(name) > 1 && name[0] == '0' && isDigits(name) })
}

// conjuncts returns conditions that must all be met for c to be, with one for all the
// bounds of a field. They are good for their clues only. The nil condition has none.
func (c *Condition) conjuncts() (all []*Condition) {
	ranges := map[string]*Condition{} // by path
	var add func(*Condition)
	add = func(c *Condition) {
		switch c.clue.reach {
		case opaque:
		case allParts:
			for _, part := range c.parts {
				add(part)
			}
		case inItem, inMember:
			for _, part := range c.parts[0].conjuncts() {
				all = append(all, &Condition{clue: c.clue, parts: []*Condition{part}})
			}
		case ranged:
			path := strings.Join(c.clue.path, ".")
			if known := ranges[path]; known != nil {
				known.clue.bounds = new(known.clue.bounds.intersect(*c.clue.bounds))
				return
			}
			ranges[path] = &Condition{clue: c.clue}
			all = append(all, ranges[path])
		default:
			all = append(all, c)
		}
	}
	if c != nil {
		add(c)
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
		if !ok {
			return choice{}, false
		}
		all = choice{append(all.terms, next.terms...), all.postings + next.postings, all.cost + next.cost}
	}
	return all, true
}

// fitting is [cheapest] from the root, among the choices that have at most maxPostings.
func fitting(parts []*Condition, cost func(term) int) (best choice, found bool) {
	if best, found = cheapest(parts, nil, cost); best.postings > maxPostings {
		best, found = cheapest(parts, nil, func(t term) int { return t.postings() })
	}
	return best, found && best.postings <= maxPostings
}

// takeGate removes the first of some conjuncts that is a gate, if that leaves another with terms.
func takeGate(parts []*Condition) (gate term, rest []*Condition, ok bool) {
	free := func(term) int { return 0 }
	for i, part := range parts {
		if c, _ := part.choose(nil, free); c.isGate() {
			rest = slices.Concat(parts[:i], parts[i+1:])
			_, ok = fitting(rest, free)
			return c.terms[0], rest, ok
		}
	}
	return term{}, nil, false
}
