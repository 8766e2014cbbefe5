package relay

import "subrelay/internal/event"

type abortCause = event.Cause

const (
	tooOld           = event.TooOld
	mirrorDown       = event.MirrorDown
	headStale        = event.HeadStale
	sourceDown       = event.SourceDown
	busDown          = event.BusDown
	snapshotLate     = event.SnapshotLate
	historyPruned    = event.HistoryPruned
	networkReset     = event.NetworkReset
	tokenExpired     = event.TokenExpired
	tokenReplaced    = event.TokenReplaced
	recordDisabled   = event.RecordDisabled
	recordDeleted    = event.RecordDeleted
	messagesMissed   = event.MessagesMissed
	resourceTooLarge = event.ResourceTooLarge
	idRefused        = event.IDRefused
	tooCostly        = event.TooCostly
	unchecked        = event.Unchecked
)

// exportAbortCauses starts each cause's counter at 0, so that its first abort is an increase.
func (r *Relay) exportAbortCauses() {
	for cause := range event.Causes {
		label := cause.Label()
		r.cfg.Metrics.Aborted(label, 0)
	}
}

// abort ends s, if it is still open, and tells its client why.
func (s *subscription) abort(cause abortCause) {
	if s.client.subscriptions[s.id] != s {
		return
	}
	label := cause.Label()
	s.end()
	s.sink.abort(cause)
	s.client.relay.cfg.Metrics.Aborted(label, 1)
}
