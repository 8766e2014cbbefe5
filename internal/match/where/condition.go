package where

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// The bounds of one condition.
const (
	maxSize        = 256 << 10
	maxDepth       = 16
	maxComparisons = 256
)

// maxKeyLength keeps a long list from being held again by each group around it.
const maxKeyLength = 256

// Condition is a compiled condition. The nil Condition matches everything.
type Condition struct {
	key   string
	parts []*Condition // of a group, or the one of "any"
	own   int          // the heap bytes of all but the key and the parts
	clue  clue
	match check // of the event, or within "any" of an item
}

// Compile reads a condition. Nothing, or null, gives nil. An error starts with
// the path of the mistake.
func Compile(raw json.RawMessage) (*Condition, error) {
	if len(raw) == 0 {
		return nil, nil
	}
	if len(raw) > maxSize {
		return nil, fmt.Errorf("where: want at most %d bytes, got %d", maxSize, len(raw))
	}
	if err := json.Unmarshal(raw, new(json.RawMessage)); err != nil {
		return nil, fmt.Errorf("where: want JSON: %w", err)
	}
	tree := decode(raw)
	if tree == nil {
		return nil, nil
	}
	return new(compiler).condition(tree, "where", 0)
}

// Match reports whether d meets the condition, however much work that takes.
func (c *Condition) Match(d *Document) bool { return c.MatchWithin(d, unlimited{}) }

// MatchWithin is Match on a budget. If that runs out it returns soon, with an
// answer that means nothing.
func (c *Condition) MatchWithin(d *Document, b Budget) bool {
	return c == nil || c.match(&d.root, b)
}

// Key returns the condition in a normal form, or the digest of a long one. Keys
// are stored, so they are ASCII: no new Unicode table can change them.
func (c *Condition) Key() string {
	if c == nil {
		return ""
	}
	return c.key
}

// Keys returns the keys of the condition and of all that are nested in it.
func (c *Condition) Keys() (keys []string) {
	if c == nil {
		return nil
	}
	for _, part := range c.parts {
		keys = append(keys, part.Keys()...)
	}
	return append(keys, c.key)
}

// compiler counts what one condition has used of its bounds.
type compiler struct {
	comparisons, parts int
	lists              int // how many "any" are around the part that is being compiled
}

func (c *compiler) condition(tree any, path string, depth int) (*Condition, error) {
	object, _ := tree.(map[string]any)
	if _, ok := object["field"]; ok {
		return c.comparison(object, path, depth)
	}
	names := slices.Collect(maps.Keys(object))
	if _, ok := object["any"]; ok {
		return nil, fmt.Errorf(`%s: want a "field" beside any, to name the list`, path)
	}
	if len(names) != 1 || !slices.Contains([]string{"and", "or", "xor", "not"}, names[0]) {
		return nil, mistake(path, `an object with "field" and an operator, or with just one of and, or, xor, not`, tree)
	}
	name := names[0]
	path += "." + name
	if depth == maxDepth {
		return nil, tooDeep(path)
	}
	if name == "not" {
		part, err := c.condition(object[name], path, depth+1)
		if err != nil {
			return nil, err
		}
		return group(name, []*Condition{part}), nil
	}
	list, _ := object[name].([]any)
	if len(list) == 0 {
		return nil, mistake(path, "a list of one or more conditions", object[name])
	}
	parts := make([]*Condition, len(list))
	for i, item := range list {
		var err error
		if parts[i], err = c.condition(item, fmt.Sprintf("%s[%d]", path, i), depth+1); err != nil {
			return nil, err
		}
	}
	return group(name, parts), nil
}

func group(name string, parts []*Condition) *Condition {
	slices.SortFunc(parts, func(a, b *Condition) int { return strings.Compare(a.key, b.key) })
	if name != "xor" { // where a repeat counts
		parts = slices.CompactFunc(parts, func(a, b *Condition) bool { return a.key == b.key })
	}
	if len(parts) == 1 && name != "not" {
		return parts[0]
	}
	keys := make([]string, len(parts))
	for i, part := range parts {
		keys[i] = part.key
	}
	// first returns the first of the parts from i on that gives outcome, or else their count.
	first := func(v *value, b Budget, i int, outcome bool) int {
		for i < len(parts) && b.Spend(1) && parts[i].match(v, b) != outcome {
			i++
		}
		return i
	}
	c, none := &Condition{key: shorten(name + "(" + strings.Join(keys, ",") + ")"), parts: parts, own: groupSize}, len(parts)
	switch name {
	case "and":
		c.clue.reach = allParts
		c.match = func(v *value, b Budget) bool { return first(v, b, 0, false) == none }
	case "or":
		c.clue.reach = somePart
		c.match = func(v *value, b Budget) bool { return first(v, b, 0, true) < none }
	case "not":
		c.match = func(v *value, b Budget) bool { return first(v, b, 0, true) == none }
	case "xor":
		c.clue.reach = somePart
		c.match = func(v *value, b Budget) bool {
			i := first(v, b, 0, true)
			return i < none && first(v, b, i+1, true) == none
		}
	}
	return c
}

func shorten(key string) string {
	if len(key) <= maxKeyLength {
		return key
	}
	return fmt.Sprintf("#%x", sha256.Sum256([]byte(key)))
}

func tooDeep(path string) error {
	return fmt.Errorf("%s: want at most %d levels of groups", path, maxDepth)
}

func mistake(path, want string, got any) error {
	text, _ := json.Marshal(got) // it was decoded from JSON
	return fmt.Errorf("%s: want %s, got %.60s", path, want, text)
}
