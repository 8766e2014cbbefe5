package relay

import (
	"context"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
)

// reset ends all that follows the chain, and then lets that change to the new
// one. Under one lock, nobody can start on the old chain and hear of the new.
func (r *Relay) reset(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, g := range r.chainGroups() {
		g.abort(networkReset, 0)
	}
	for _, l := range r.lanes {
		l.stopTail() // which may run for the fleet alone
	}
	for _, w := range r.watches {
		if w.typ.OnChain() { // a published one: its back end goes on, but not its snapshot
			w.snapshot = nil
		}
	}
	change()
}

// checkChain refuses a start that was checked against the chain from before a reset.
func (r *Relay) checkChain(b *bounds) error {
	if b.resumes() && b.resets != r.cfg.Chain.Resets() {
		return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The network has just been reset; try again")
	}
	return nil
}

// outlived reports whether a filter's cursor waits for a block of the chain from
// before a reset. One that is behind the head is left for its replay to judge.
func (r *Relay) outlived(after event.Cursor, head uint64) bool {
	ctx, cancel := context.WithTimeout(context.Background(), checkTimeout)
	defer cancel()
	return after.Block > head && r.cfg.Chain.CheckAhead(ctx, after, false) != nil
}

// endedStream is the stream of a filter that was aborted before it began.
type endedStream struct{}

func (endedStream) Progress() (event.Cursor, bool) { return event.Cursor{}, false }
func (endedStream) Close()                         {}
