package feed

// What the feeds keep for a subscription, in heap bytes.
const (
	filterSize = 150 // beside what its options state
	groupSize  = 400
	memberSize = 250
)
