package watch

import "slices"

// index finds a watch's families by the texts that their views take, for a type with allow.
type index map[posting][]*family

type posting struct {
	rule int
	text string
}

func (x index) add(f *family) {
	for rule, values := range f.view.Values() {
		for _, text := range values {
			x[posting{rule, text}] = append(x[posting{rule, text}], f)
		}
	}
}

func (x index) remove(f *family) {
	for rule, values := range f.view.Values() {
		for _, text := range values {
			at := posting{rule, text}
			i := slices.Index(x[at], f)
			if x[at] = slices.Delete(x[at], i, i+1); len(x[at]) == 0 {
				delete(x, at)
			}
		}
	}
}

// find returns, once each, the families that pass the rule which the fewest do. It
// gives up if every rule would take more work than a scan of so many families.
func (x index) find(audience [][]string, families int) (found []*family, ok bool) {
	best, least := 0, families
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
	seen := map[*family]bool{}
	for _, text := range audience[best] {
		for _, f := range x[posting{best, text}] {
			if !seen[f] {
				seen[f], found = true, append(found, f)
			}
		}
	}
	return found, true
}
