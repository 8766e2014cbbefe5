package relay

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/store"
)

// reviewEvery is how often the records of open streams are read again, in case
// word of a change was lost, and how often expired records are removed.
const reviewEvery = 30 * time.Second

// opening is what makes a subscription the stream of a stored one.
type opening struct {
	record   string
	revision int64  // of the record when it was opened
	user     string // among whose streams priority counts
	priority int32
}

func openingOf(record store.Record, ip string) *opening {
	o := &opening{record: record.ID, revision: record.Revision, user: ip, priority: record.Priority}
	if record.Owner != (auth.User{}) {
		o.user = string(store.OwnedBy(record.Owner))
	}
	return o
}

// revision is the part of a record that its open streams care about.
type revision struct {
	Record   string `json:"record"`
	Number   int64  `json:"number"`
	Disabled bool   `json:"disabled,omitempty"`
	Deleted  bool   `json:"deleted,omitempty"`
	Priority int32  `json:"priority"`
}

func revisionOf(record store.Record) revision {
	return revision{Record: record.ID, Number: record.Revision, Disabled: !record.Enabled, Priority: record.Priority}
}

func deletionOf(id string) revision {
	return revision{Record: id, Number: math.MaxInt64, Deleted: true}
}

// announce tells every relay of a change. One that does not hear finds out at its next review.
func (r *Relay) announce(v revision) {
	r.revise(v)
	_ = r.broadcast(message{Revision: &v})
}

// revise applies a revision to the streams that were opened before it. Word that
// a record was disabled can arrive after it has been enabled and opened again.
func (r *Relay) revise(v revision) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for s := range r.openings[v.Record] {
		if v.Number <= s.opens.revision {
			continue
		}
		switch s.opens.priority = v.Priority; {
		case v.Deleted:
			s.abort(recordDeleted)
		case v.Disabled:
			s.abort(recordDisabled)
		}
	}
}

// review brings a record's open streams up to date, and keeps it from expiring.
func (r *Relay) review(id string) error {
	switch record, err := r.cfg.Store.Touch(id); {
	case errors.Is(err, store.ErrNotFound):
		r.revise(deletionOf(id))
	case err != nil:
		return err
	default:
		r.revise(revisionOf(record))
	}
	return nil
}

func (r *Relay) keepRecords(ctx context.Context) {
	every := reviewEvery
	if ttl := r.cfg.Store.TTL; ttl > 0 {
		every = max(time.Millisecond, min(every, ttl/4))
	}
	for {
		select {
		case <-time.After(every):
		case <-ctx.Done():
			return
		}
		r.mu.Lock()
		open := slices.Collect(maps.Keys(r.openings))
		r.mu.Unlock()
		var failure error
		for _, id := range open {
			if ctx.Err() != nil {
				return
			}
			if err := r.review(id); err != nil {
				failure = err
			}
		}
		if err := errors.Join(failure, r.cfg.Store.Sweep(ctx)); err != nil {
			r.cfg.Log.Warn("could not review the stored subscriptions", "error", err)
		}
	}
}

// outranked reports whether the same user has a stream of higher priority that
// has history to read now, and a client ready for it.
func (s *subscription) outranked() bool {
	if s.opens == nil {
		return false
	}
	for other := range s.client.relay.rivals[s.opens.user] {
		if other.opens.priority > s.opens.priority && !other.replay.idle && other.sink.Ready() {
			return true
		}
	}
	return false
}

// sets holds a set for each key, and no set that is empty.
type sets[K, V comparable] map[K]map[V]struct{}

func (m sets[K, V]) add(key K, value V) {
	if m[key] == nil {
		m[key] = map[V]struct{}{}
	}
	m[key][value] = struct{}{}
}

func (m sets[K, V]) remove(key K, value V) {
	if delete(m[key], value); len(m[key]) == 0 {
		delete(m, key)
	}
}
