package feed

import "sync/atomic"

// Rank orders the replays of one owner: a higher priority reads first.
type Rank struct {
	Owner    string
	Priority atomic.Int32
}

// outranked reports whether the same owner has a member of higher priority that
// has history to read now, and a client ready for it.
func (m *member) outranked() bool {
	if m.rank == nil {
		return false
	}
	for other := range m.feeds().ranked[m.rank.Owner] {
		if other.rank.Priority.Load() > m.rank.Priority.Load() && !other.replay.idle && other.receiver.Ready() {
			return true
		}
	}
	return false
}
