package relay

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"subrelay/internal/store"
)

// reviewEvery is how often the records of open streams are read again, in case
// word of a change was lost, and how often expired records are removed.
const reviewEvery = 30 * time.Second

// opening is what makes a subscription the stream of a stored one.
type opening struct {
	record   string
	user     string // among whose streams priority counts
	priority int32
}

// revision is the part of a record that its open streams care about.
type revision struct {
	Record   string `json:"record"`
	Ended    string `json:"ended,omitempty"` // "disabled" or "deleted"
	Priority int32  `json:"priority"`
}

func revisionOf(record store.Record) revision {
	if !record.Enabled {
		return revision{Record: record.ID, Ended: "disabled"}
	}
	return revision{Record: record.ID, Priority: record.Priority}
}

// announce tells every relay of a change. One that does not hear finds out at its next review.
func (r *Relay) announce(v revision) {
	r.revise(v)
	_ = r.broadcast(message{Revision: &v})
}

func (r *Relay) revise(v revision) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for s := range r.openings[v.Record] {
		if s.opens.priority = v.Priority; v.Ended != "" {
			s.abort(abortCause{"revoked", "the stored subscription was " + v.Ended})
		}
	}
}

// review brings a record's open streams up to date, and keeps it from expiring.
func (r *Relay) review(id string) error {
	record, err := r.cfg.Store.Get(id)
	if errors.Is(err, store.ErrNotFound) {
		r.revise(revision{Record: id, Ended: "deleted"})
		return nil
	}
	if err != nil {
		return err
	}
	r.revise(revisionOf(record))
	return r.cfg.Store.Touch(record)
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
// has history left, and a client ready for it.
func (s *subscription) outranked() bool {
	if s.opens == nil {
		return false
	}
	for other := range s.client.relay.rivals[s.opens.user] {
		if other.opens.priority > s.opens.priority && !other.replay.level && other.sink.Ready() {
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
