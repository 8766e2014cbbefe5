package watch

import "slices"

// index finds a watch's groups by the texts that their views take, for a type with allow.
type index map[posting][]*group

type posting struct {
	rule int
	text string
}

func (x index) add(g *group) {
	for rule, values := range g.view.Values() {
		for _, text := range values {
			x[posting{rule, text}] = append(x[posting{rule, text}], g)
		}
	}
}

func (x index) remove(g *group) {
	for rule, values := range g.view.Values() {
		for _, text := range values {
			at := posting{rule, text}
			i := slices.Index(x[at], g)
			if x[at] = slices.Delete(x[at], i, i+1); len(x[at]) == 0 {
				delete(x, at)
			}
		}
	}
}

// find returns, once each, the groups that pass the rule which the fewest do. It
// gives up if every rule would take more work than a scan of so many groups.
func (x index) find(audience [][]string, groups int) (found []*group, ok bool) {
	best, least := 0, groups
	for rule, texts := range audience {
		work := len(texts)
		for i := 0; i < len(texts) && work < least; i++ {
			work += len(x[posting{rule, texts[i]}])
		}
		if work < least {
			best, least, ok = rule, work, true
		}
	}
	if !ok {
		return nil, false
	}
	seen := map[*group]bool{}
	for _, text := range audience[best] {
		for _, g := range x[posting{best, text}] {
			if !seen[g] {
				seen[g], found = true, append(found, g)
			}
		}
	}
	return found, true
}
