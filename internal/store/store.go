// Package store keeps the definitions of stored subscriptions.
//
// A [Store] holds all the rules: limits, expiry, formats and which indexes a
// record is in. A [Backend] only keeps bytes and ordered sets, and changes them
// atomically. There is one on bbolt and one on Redis.
package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/memory"
)

// Errors that a caller can act on, beside [*FormatError] and [*FullError].
var (
	ErrNotFound = errors.New("no such record")
	ErrConflict = errors.New("the record was changed meanwhile")
	ErrCursor   = errors.New("not the cursor of a page")
	ErrNoRoom   = errors.New("no room for another record")
)

// maxAttempts bounds a change that meets others. It loses each time to one that succeeds.
const maxAttempts = 100

// recordsInRead bounds what a page holds before that has been counted.
const recordsInRead = 25

// Backend is where records are kept.
type Backend interface {
	// Get returns the record of each id, or nil in its place.
	Get(ids ...string) ([][]byte, error)

	// Range returns the first members of an index that sort after the one given.
	Range(index Index, after string, limit int) ([]string, error)

	// Apply makes all of a change or none of it. It returns ErrConflict unless
	// the record is still Old, and a *FullError for a cap that has been reached.
	Apply(Change) error
}

// Change takes a record from Old to New. Nil is no record.
type Change struct {
	ID          string
	Old, New    []byte
	Add, Remove []Entry
	Caps        []Cap
}

// Limit bounds a number of records. A Max of 0 is no bound.
type Limit struct {
	Name string
	Max  int
}

// Cap is a limit on one index.
type Cap struct {
	Index Index
	Limit
}

// FullError refuses a record that would pass a limit.
type FullError struct{ Limit }

func (e *FullError) Error() string { return fmt.Sprintf("%s is %d", e.Name, e.Max) }

// Store is the records.
type Store struct {
	Backend               Backend
	Total, PerUser, PerIP Limit
	TTL                   time.Duration // since a record was last opened; 0 is for ever
}

// Create adds a record, and sets its times.
func (s *Store) Create(r *Record) error {
	r.Format, r.Revision, r.Created = Format, 1, time.Now().UTC()
	r.Opened = r.Created
	caps := []Cap{{everything, s.Total}, {madeFrom(r.IP), s.PerIP}}
	if r.Owner != (auth.User{}) {
		caps = append(caps, Cap{OwnedBy(r.Owner), s.PerUser})
	}
	return s.apply(Change{ID: r.ID, Caps: caps}, nil, r)
}

func (s *Store) apply(change Change, from, to *Record) error {
	before, after := from.entries(), to.entries()
	for e := range before {
		if !after[e] {
			change.Remove = append(change.Remove, e)
		}
	}
	for e := range after {
		if !before[e] {
			change.Add = append(change.Add, e)
		}
	}
	if to != nil {
		var err error
		if change.New, err = json.Marshal(to); err != nil {
			return err
		}
	}
	return s.Backend.Apply(change)
}

// Get returns a record.
func (s *Store) Get(id string) (Record, error) {
	r, _, err := s.load(id)
	if err == nil && s.expired(r.Opened) {
		return Record{}, ErrNotFound
	}
	return r, err
}

func (s *Store) load(id string) (r Record, encoded []byte, err error) {
	found, err := s.Backend.Get(id)
	if err != nil {
		return r, nil, err
	}
	r, err = decode(found[0])
	return r, found[0], err
}

// rewrite replaces a record with what edit makes of it, or deletes it for nil.
// If another change comes between, it starts again.
func (s *Store) rewrite(id string, edit func(Record) *Record) error {
	for range maxAttempts {
		r, encoded, err := s.load(id)
		if err == nil {
			err = s.apply(Change{ID: id, Old: encoded}, &r, edit(r))
		}
		if !errors.Is(err, ErrConflict) {
			return err
		}
	}
	return ErrConflict
}

// Update changes a record, and returns it. It may call edit more than once.
func (s *Store) Update(id string, edit func(*Record)) (updated Record, err error) {
	err = s.rewrite(id, func(r Record) *Record {
		updated = r
		edit(&updated)
		updated.Revision++
		return &updated
	})
	return updated, err
}

// Delete removes a record.
func (s *Store) Delete(id string) error { return s.rewrite(id, func(Record) *Record { return nil }) }

// Page returns the first records of an index after a cursor, oldest first, and
// the cursor of the next page, or "" if there is none. They count as the reply to
// the call of ctx.
func (s *Store) Page(ctx context.Context, index Index, cursor string, limit int) (page []Definition, next string, err error) {
	if _, ok := timeIn(cursor); cursor != "" && !ok {
		return nil, "", ErrCursor
	}
	members, err := s.Backend.Range(index, cursor, limit+1)
	if err != nil {
		return nil, "", err
	}
	if len(members) > limit {
		members, next = members[:limit], members[limit-1]
	}
	page = []Definition{}
	for members := range slices.Chunk(members, recordsInRead) {
		found, size, err := s.definitions(index, members)
		if err == nil {
			err = memory.Grow(ctx, size)
		}
		if err != nil {
			return nil, "", err
		}
		page = append(page, found...)
	}
	return page, next, nil
}

// definitions returns those of some members of an index, and their heap bytes.
func (s *Store) definitions(index Index, members []string) (list []Definition, size int, err error) {
	ids := make([]string, len(members))
	for i, member := range members {
		ids[i] = idIn(member)
	}
	found, err := s.Backend.Get(ids...)
	if err != nil {
		return nil, 0, err
	}
	for i, encoded := range found {
		r, err := decode(encoded)
		if err != nil && !errors.Is(err, ErrNotFound) {
			return nil, 0, err
		}
		// A record may have left the index since that was read.
		if err == nil && !s.expired(r.Opened) && r.entries()[Entry{index, members[i]}] {
			list, size = append(list, r.Definition), size+r.size()
		}
	}
	return list, size, nil
}
