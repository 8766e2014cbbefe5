package relay

// abortCause is why the relay ends a subscription. Every one is in this file.
type abortCause int

const (
	tooOld abortCause = iota
	mirrorDown
	headStale
	sourceDown
	busDown
	snapshotLate
	historyPruned
	networkReset
	tokenExpired
	tokenReplaced
	recordDisabled
	recordDeleted
	messagesMissed
	resourceTooLarge
	idRefused
	tooCostly
	unchecked
	abortCauses
)

// words returns the cause's label in the metrics, and what the client is told.
func (c abortCause) words() (label, reason string) {
	words := [abortCauses][2]string{
		tooOld:           {"ttl", "subscription expired (WS_SUBSCRIPTION_TTL)"},
		mirrorDown:       {"outage", "no mirror node has answered for too long (MIRROR_NODE_OUTAGE_LIMIT)"},
		headStale:        {"outage", "the mirror node has had no new block for too long (MIRROR_NODE_MAX_HEAD_AGE, then MIRROR_NODE_OUTAGE_LIMIT)"},
		sourceDown:       {"outage", "the resource's source has not answered for too long (MIRROR_NODE_OUTAGE_LIMIT)"},
		busDown:          {"outage", "the relay has been cut off from Redis for too long (MIRROR_NODE_OUTAGE_LIMIT)"},
		snapshotLate:     {"outage", "too many changes came before the resource's source gave a snapshot"},
		historyPruned:    {"pruned", "the mirror node's history begins after the subscription's start"},
		networkReset:     {"reset", "the network has been reset, and its blocks start again from 0"},
		tokenExpired:     {"token", "the token has expired"},
		tokenReplaced:    {"token", "the new token does not allow the subscription"},
		recordDisabled:   {"revoked", "the stored subscription was disabled"},
		recordDeleted:    {"revoked", "the stored subscription was deleted"},
		messagesMissed:   {"gap", "published events may have been lost while Redis was away"},
		resourceTooLarge: {"too_large", "the resource is too large"},
		idRefused:        {"refused", "the resource's source does not take its id (status 400)"},
		tooCostly:        {"too_costly", errTooCostly.Error()},
		unchecked:        {"gap", "events may have been missed: the mirror node could not be read a second time"},
	}[c]
	return words[0], words[1]
}

// exportAbortCauses starts each cause's counter at 0, so that its first abort is an increase.
func (r *Relay) exportAbortCauses() {
	for cause := range abortCauses {
		label, _ := cause.words()
		r.cfg.Metrics.Aborted(label, 0)
	}
}

// abort ends s, if it is still open, and tells its client why.
func (s *subscription) abort(cause abortCause) {
	if s.client.subscriptions[s.id] != s {
		return
	}
	label, _ := cause.words()
	s.end()
	s.sink.abort(cause)
	s.client.relay.cfg.Metrics.Aborted(label, 1)
}
