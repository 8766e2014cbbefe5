package store

import (
	"context"
	"errors"
	"time"
)

const sweepPage = 100

// Touch notes that a record is open, and returns it. So a record that is in use
// is kept, even if its time is up. It writes only if the last note is older than
// the grain, by which expiry is put off in turn.
func (s *Store) Touch(id string) (Record, error) {
	r, _, err := s.load(id)
	if err != nil || time.Since(r.Opened) <= s.grain() {
		return r, err
	}
	return s.Update(id, func(r *Record) { r.Opened = time.Now().UTC() })
}

func (s *Store) grain() time.Duration {
	if s.TTL == 0 {
		return time.Hour
	}
	return min(time.Hour, s.TTL/100)
}

func (s *Store) expired(opened time.Time) bool {
	return s.TTL > 0 && time.Since(opened)-s.grain() > s.TTL
}

// Sweep removes the records that have expired. One that it cannot remove does
// not keep the rest, and one of a newer format is left to the release that wrote it.
func (s *Store) Sweep(ctx context.Context) (failure error) {
	for after := ""; s.TTL > 0; {
		members, err := s.Backend.Range(byOpening, after, sweepPage)
		if err != nil {
			return err
		}
		for _, after = range members {
			if at, _ := timeIn(after); ctx.Err() != nil || !s.expired(at) {
				return failure
			}
			err := s.rewrite(idIn(after), func(r Record) *Record {
				if s.expired(r.Opened) {
					return nil
				}
				return &r // it has been opened meanwhile
			})
			if _, newer := errors.AsType[*FormatError](err); err != nil && !newer && !errors.Is(err, ErrNotFound) {
				failure = err
			}
		}
		if len(members) < sweepPage {
			break
		}
	}
	return failure
}
