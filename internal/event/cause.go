package event

import "slices"

// Cause is why the relay has ended a subscription. Every one is in this file.
type Cause int

// The causes.
const (
	TooOld Cause = iota
	MirrorDown
	HeadStale
	SourceDown
	BusDown
	SnapshotLate
	HistoryPruned
	NetworkReset
	TokenExpired
	TokenReplaced
	RecordDisabled
	RecordDeleted
	MessagesMissed
	ResourceTooLarge
	IDRefused
	TooCostly
	Unchecked
	OutOfMemory
	NoHead

	// Causes is how many there are.
	Causes
)

// Label returns the cause's family, as the metrics name it.
func (c Cause) Label() string { return c.words()[0] }

// Reason returns what the client is told.
func (c Cause) Reason() string { return c.words()[1] }

// Resumable reports whether the same subscription, made again from where this one
// stopped, may well go on with nothing lost.
func (c Cause) Resumable() bool {
	return slices.Contains([]Cause{TooOld, MirrorDown, HeadStale, OutOfMemory, NoHead}, c)
}

func (c Cause) words() [2]string {
	return [Causes][2]string{
		TooOld:           {"ttl", "subscription expired (WS_SUBSCRIPTION_TTL)"},
		MirrorDown:       {"outage", "no mirror node has answered for too long (MIRROR_NODE_OUTAGE_LIMIT)"},
		HeadStale:        {"outage", "the mirror node has had no new block for too long (MIRROR_NODE_MAX_HEAD_AGE, then MIRROR_NODE_OUTAGE_LIMIT)"},
		SourceDown:       {"outage", "the resource's source has not answered for too long (MIRROR_NODE_OUTAGE_LIMIT)"},
		BusDown:          {"outage", "the relay has been cut off from Redis for too long (MIRROR_NODE_OUTAGE_LIMIT)"},
		SnapshotLate:     {"outage", "too many changes came before the resource's source gave a snapshot"},
		HistoryPruned:    {"pruned", "the mirror node's history begins after the subscription's start"},
		NetworkReset:     {"reset", "the network has been reset, and its blocks start again from 0"},
		TokenExpired:     {"token", "the token has expired"},
		TokenReplaced:    {"token", "the new token does not allow the subscription"},
		RecordDisabled:   {"revoked", "the stored subscription was disabled"},
		RecordDeleted:    {"revoked", "the stored subscription was deleted"},
		MessagesMissed:   {"gap", "published events may have been lost while Redis was away"},
		ResourceTooLarge: {"too_large", "the resource is too large"},
		IDRefused:        {"refused", "the resource's source does not take its id (status 400)"},
		TooCostly:        {"too_costly", "where and event take too much work: simplify them, or narrow the other params"},
		Unchecked:        {"gap", "events may have been missed: the mirror node could not be read a second time"},
		NoHead:           {"outage", "the mirror node has not answered yet"},
		OutOfMemory:      {"memory", "the relay has no room for its results (WS_MEMORY_LIMIT_PER_IP or WS_MEMORY_LIMIT)"},
	}[c]
}
