package where

import (
	"sort"
	"strings"
)

// set is some texts in little more than their own bytes.
type set struct {
	joined string
	ends   []int32
}

// newSet takes its texts in order.
func newSet(sorted []string) *set {
	s, end := &set{joined: strings.Join(sorted, ""), ends: make([]int32, len(sorted))}, 0
	for i, text := range sorted {
		end += len(text)
		s.ends[i] = int32(end)
	}
	return s
}

func (s *set) len() int { return len(s.ends) }

func (s *set) at(i int) string {
	var start int32
	if i > 0 {
		start = s.ends[i-1]
	}
	return s.joined[start:s.ends[i]]
}

func (s *set) has(text string) bool {
	_, found := sort.Find(s.len(), func(i int) int { return strings.Compare(text, s.at(i)) })
	return found
}

func (s *set) size() int { return 48 + len(s.joined) + 4*len(s.ends) }
