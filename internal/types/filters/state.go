package filters

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"subrelay/internal/event"
)

// The bounds of what a filter remembers having sent.
const (
	maxSent    = 1024
	maxLate    = 4096
	maxLateAge = 10 * time.Minute // a buffer can hold one for as long as a filter may be idle
)

// state is the part of a filter that changes.
type state struct {
	Cursor event.Cursor `json:"cursor"`

	// Sent is the results that were sent in order after Floor, and Late the others.
	// A new stream starts at Floor, and so finds what the last one was yet to.
	Floor event.Cursor   `json:"floor"`
	Sent  []event.Cursor `json:"sent,omitempty"`
	Late  []event.Cursor `json:"late,omitempty"`

	// Holder is the relay that counts the filter against the limits.
	Holder string `json:"holder"`

	// Write makes each state differ from every other.
	Write string `json:"write"`
}

func (s state) encode() []byte {
	s.Write = rand.Text()
	encoded, _ := json.Marshal(s) // it is text and numbers
	return encoded
}

// take reports whether a result is news, and if so notes that it is sent. What is
// late to one relay may have been on time to another, and the other way round.
func (s *state) take(r Result) (_ Result, news bool) {
	switch at := r.Cursor.Position; {
	case s.Cursor.Position.Before(at):
		s.Cursor, s.Sent = s.Cursor.Later(r.Cursor), append(s.Sent, r.Cursor)
	case !r.Late && !s.Floor.Position.Before(at), slices.Contains(s.Sent, r.Cursor), slices.Contains(s.Late, r.Cursor):
		return r, false
	default:
		r.Late = true
	}
	if r.Late {
		r.furthest, s.Late = r.Cursor, append(s.Late, r.Cursor)
		if len(s.Sent) > 0 {
			r.furthest = r.furthest.Later(s.Sent[len(s.Sent)-1])
		}
	}
	return r, true
}

// untake undoes the taking of results, which began at a cursor.
func (s *state) untake(results []Result, from event.Cursor) {
	if from.Position.Before(s.Cursor.Position) {
		s.Cursor = from
	}
	if from.Position.Before(s.Floor.Position) {
		s.Floor = from
	}
	s.Sent = slices.DeleteFunc(s.Sent, func(sent event.Cursor) bool { return s.Cursor.Position.Before(sent.Position) })
	s.Late = slices.DeleteFunc(s.Late, func(sent event.Cursor) bool {
		return slices.ContainsFunc(results, func(r Result) bool { return r.Cursor == sent })
	})
}

// trim raises the floor to a cursor, or further if too much has been sent since.
// The last result stays, for a late one to name.
func (s *state) trim(floor event.Cursor) {
	if over := len(s.Sent) - maxSent; over > 0 {
		floor = floor.Later(s.Sent[over-1])
	}
	s.Floor = s.Floor.Later(floor)
	for len(s.Sent) > 1 && !s.Floor.Position.Before(s.Sent[0].Position) {
		s.Sent = s.Sent[1:]
	}
	s.Late = slices.DeleteFunc(s.Late[max(0, len(s.Late)-maxLate):], func(sent event.Cursor) bool {
		return s.Floor.Position.Time.Sub(sent.Position.Time) > maxLateAge
	})
}

// encode returns a result as its client gets it. Only a log can be late.
func (r Result) encode() json.RawMessage {
	if !r.Late {
		return r.JSON
	}
	return fmt.Appendf(nil, `%s,"late":true,"resumeAfter":{"blockNumber":"%#x","logIndex":"%#x"}}`,
		r.JSON[:len(r.JSON)-1], r.furthest.Block, r.furthest.Position.Index)
}
