package mirror

import (
	"slices"

	"subrelay/internal/eth"
)

// Narrow reports whether q leaves any log out.
func (q LogQuery) Narrow() bool { return q.narrow }

// Equal reports whether two queries are the same.
func (q LogQuery) Equal(other LogQuery) bool {
	return slices.Equal(q.addresses, other.addresses) && slices.EqualFunc(q.topics[:], other.topics[:], slices.Equal)
}

// MayMatch reports whether q may select one of the logs that a bloom stands for.
func (q LogQuery) MayMatch(bloom eth.Bloom) bool {
	return (&eth.Filter{Addresses: q.addresses, Topics: q.topics[:]}).MayMatch(bloom)
}
