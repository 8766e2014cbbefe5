package feed

import "subrelay/internal/memory"

// holding is the bytes that one part of a replay has in its IP's account. The zero
// holding counts nothing.
type holding struct {
	account memory.Account
	size    int
}

// take adds some, and reports whether there was room for them.
func (h *holding) take(more int) bool {
	if h.account.Take(memory.Replays, more) != nil {
		return false
	}
	h.size += more
	return true
}

// set counts what is held already, whatever the limits say.
func (h *holding) set(size int) {
	h.account.Add(memory.Replays, size-h.size)
	h.size = size
}
