package stored

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/event"
	"subrelay/internal/feed"
	"subrelay/internal/store"
	"subrelay/internal/types"
)

// reviewEvery is how often the records of open streams are read again, in case
// news of a change was lost, and how often expired records are removed.
const reviewEvery = 30 * time.Second

// openStreamSize is the heap bytes of an openStream, and of its place among those of its record.
const openStreamSize = 300

// openStream is a subscription to a record.
type openStream struct {
	record     string
	revision   int64 // of the record when it was opened
	rank       feed.Rank
	subscriber types.Subscriber
}

func newOpenStream(record store.Record, ip string) *openStream {
	o := &openStream{record: record.ID, revision: record.Revision, rank: feed.Rank{Owner: ip}}
	if record.Owner != (auth.User{}) {
		o.rank.Owner = string(store.OwnedBy(record.Owner))
	}
	o.rank.Priority.Store(record.Priority)
	return o
}

// track has a request's subscription follow the revisions of its record.
func (s *Subscriptions) track(req *types.Request, o *openStream) {
	req.MemberSize += openStreamSize
	join := req.Join
	req.Join = func(subscriber types.Subscriber) types.Member {
		o.subscriber = subscriber
		s.mu.Lock()
		s.open.Add(o.record, o)
		s.mu.Unlock()
		return join(subscriber)
	}
	req.Joined = func() {
		// News of a change since the record was read found no stream to abort.
		// If this fails, the next review makes up for it.
		_ = s.review(o.record)
	}
	req.Ended = func(bool) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.open.Remove(o.record, o)
	}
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
func (s *Subscriptions) announce(v revision) {
	s.revise(v)
	_ = s.cfg.Host.Bus().Send("revision", v)
}

// revise applies a revision to the streams that were opened before it. News that
// a record was disabled can arrive after it has been enabled and opened again.
func (s *Subscriptions) revise(v revision) {
	s.mu.Lock()
	open := slices.Collect(maps.Keys(s.open[v.Record]))
	s.mu.Unlock()
	for _, o := range open {
		if v.Number <= o.revision {
			continue
		}
		o.rank.Priority.Store(v.Priority)
		if v.Deleted {
			o.subscriber.Abort(event.RecordDeleted)
		} else if v.Disabled {
			o.subscriber.Abort(event.RecordDisabled)
		}
	}
}

// review brings a record's open streams up to date, and keeps it from expiring.
func (s *Subscriptions) review(id string) error {
	switch record, err := s.cfg.Store.Touch(id); {
	case errors.Is(err, store.ErrNotFound):
		s.revise(deletionOf(id))
	case err != nil:
		return err
	default:
		s.revise(revisionOf(record))
	}
	return nil
}

// Run reviews the open streams and removes expired records, until ctx ends.
func (s *Subscriptions) Run(ctx context.Context) {
	every := reviewEvery
	if ttl := s.cfg.Store.TTL; ttl > 0 {
		every = max(time.Millisecond, min(every, ttl/4))
	}
	for {
		select {
		case <-time.After(every):
		case <-ctx.Done():
			return
		}
		s.mu.Lock()
		open := slices.Collect(maps.Keys(s.open))
		s.mu.Unlock()
		var failure error
		for _, id := range open {
			if ctx.Err() != nil {
				return
			}
			if err := s.review(id); err != nil {
				failure = err
			}
		}
		if err := errors.Join(failure, s.cfg.Store.Sweep(ctx)); err != nil {
			s.cfg.Log.Warn("could not review the stored subscriptions", "error", err)
		}
	}
}
