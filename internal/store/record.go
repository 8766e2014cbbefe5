package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"time"

	"subrelay/internal/auth"
)

// Format is the version of what is stored. Every later release must read all
// earlier formats, and testdata keeps both backends' form of each. It covers a
// record's JSON, the names and members of the indexes, and each backend's keys.
const Format = 1

// FormatError refuses what a newer release has written.
type FormatError struct{ Found int }

func (e *FormatError) Error() string {
	return fmt.Sprintf("it is stored in format %d, and this release reads up to %d: upgrade the relay", e.Found, Format)
}

// Definition is a stored subscription as its owner sees it.
type Definition struct {
	ID          string            `json:"id"`
	Filters     []json.RawMessage `json:"filters"`
	Description string            `json:"description"`
	Enabled     bool              `json:"enabled"`
	Priority    int32             `json:"priority"`
	Batch       bool              `json:"batch"`
	Cursor      string            `json:"cursor"`
	Owner       auth.User         `json:"owner,omitzero"`
	Created     time.Time         `json:"createdAt"`
}

// size returns about how many bytes of the heap d holds.
func (d *Definition) size() int {
	size := 300 + len(d.Description)
	for _, filter := range d.Filters {
		size += 24 + cap(filter)
	}
	return size
}

// Record is a definition with what the store needs to know of it.
type Record struct {
	Format int `json:"format"`
	Definition
	Revision int64     `json:"revision"` // grows with each change, from 1
	IP       string    `json:"ip"`
	Terms    []string  `json:"terms"` // what a search finds it by
	Opened   time.Time `json:"openedAt"`
}

// decode reads a record as a backend has it, which is nil for none.
func decode(encoded []byte) (Record, error) {
	if encoded == nil {
		return Record{}, ErrNotFound
	}
	// The format comes first, since a newer one may not fit the fields.
	var version struct{ Format int }
	if json.Unmarshal(encoded, &version) == nil && version.Format > Format {
		return Record{}, &FormatError{version.Format}
	}
	var r Record
	if json.Unmarshal(encoded, &r) != nil || r.Format < 1 {
		return Record{}, errors.New("a record is damaged")
	}
	return r, nil
}

// Index names an ordered set of records.
type Index string

const (
	everything Index = "all"
	byOpening  Index = "opened"
)

// OwnedBy returns the index of a user's records.
func OwnedBy(user auth.User) Index {
	return Index(fmt.Sprintf("user:%x:%x", user.Group, user.ID)) // a name may hold any separator
}

// Using returns the index of the enabled records that have a term.
func Using(term string) Index { return Index("term:" + term) }

func madeFrom(ip string) Index { return Index("ip:" + ip) }

// Entry is a record's place in an index.
type Entry struct {
	Index  Index
	Member string // a time in timeDigits hex digits, then the record's id
}

const (
	timeDigits  = 16
	maxIDLength = 64
)

func memberAt(t time.Time, id string) string {
	return fmt.Sprintf("%0*x%s", timeDigits, t.UnixNano(), id)
}

func idIn(member string) string { return member[min(len(member), timeDigits):] }

// timeIn returns the time of a member, and false for text that is not one.
func timeIn(member string) (time.Time, bool) {
	id := idIn(member)
	nanoseconds, err := strconv.ParseUint(member[:len(member)-len(id)], 16, 63)
	return time.Unix(0, int64(nanoseconds)), err == nil && id != "" && len(id) <= maxIDLength
}

func (r *Record) entries() map[Entry]bool {
	if r == nil {
		return nil
	}
	member := memberAt(r.Created, r.ID)
	entries := map[Entry]bool{{everything, member}: true, {madeFrom(r.IP), member}: true, {byOpening, memberAt(r.Opened, r.ID)}: true}
	if r.Owner != (auth.User{}) {
		entries[Entry{OwnedBy(r.Owner), member}] = true
	}
	if r.Enabled {
		for _, term := range r.Terms {
			entries[Entry{Using(term), member}] = true
		}
	}
	return entries
}
