package feed

import "subrelay/internal/event"

// handover moves a consumer from a feed of its own to a shared one that began
// ahead of it, without a gap.
//
// Until the own feed has passed all that the shared one could not give it,
// the consumer must take nothing from the shared one.
type handover struct {
	reached event.Position // by the own feed
	missed  event.Position // the shared feed's start, or the last event it withheld
}

func (h *handover) done() bool { return !h.reached.Before(h.missed) }

// admit reports whether events through last may come from the shared feed.
func (h *handover) admit(last event.Position) bool {
	if h.done() {
		return true
	}
	h.missed = event.Later(h.missed, last)
	return false
}
