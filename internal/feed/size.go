package feed

import (
	"slices"

	"subrelay/internal/eth"
	"subrelay/internal/match"
)

// What the feeds keep for a subscription, in heap bytes.
const (
	filterSize  = 150 // beside what its options state
	groupSize   = 400
	memberSize  = 250
	postingSize = 90 // with its slots in the index and in its entry
)

// indexSize returns what a [match.Index] keeps for some keys. It files each under the
// combinations of its shortest lists, as long as those are no more than its values.
func indexSize(keys []match.Keys) (size int) {
	for _, fields := range keys {
		values, postings := 0, 1
		for _, list := range fields {
			values += len(list)
		}
		slices.SortFunc(fields[:], func(a, b []eth.Hash) int { return len(a) - len(b) })
		for _, list := range fields {
			if more := postings * len(list); more <= values {
				postings = max(postings, more)
			}
		}
		size += postings * postingSize
	}
	return size
}
