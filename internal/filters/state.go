package filters

import (
	"crypto/rand"
	"encoding/json"
	"slices"
	"time"

	"subrelay/internal/chain"
)

// The bounds of what a filter remembers having sent.
const (
	maxSent    = 1024
	maxSentAge = 10 * time.Minute
)

// state is the part of a filter that changes.
type state struct {
	Cursor chain.Cursor `json:"cursor"`

	// Sent is the last results. What is late to one relay may have been on time to another.
	Sent []chain.Cursor `json:"sent,omitempty"`

	// Holder is the relay that counts the filter against the limits.
	Holder string `json:"holder"`

	// Write makes each state differ from every other.
	Write string `json:"write"`
}

func (s state) encode() []byte {
	s.Sent = slices.DeleteFunc(s.Sent[max(0, len(s.Sent)-maxSent):], func(sent chain.Cursor) bool {
		return s.Cursor.Position.Time.Sub(sent.Position.Time) > maxSentAge
	})
	s.Write = rand.Text()
	encoded, _ := json.Marshal(s) // it is text and numbers
	return encoded
}

// take reports whether a result is news, and if so notes that it is sent.
func (s *state) take(result Result) bool {
	if !s.Cursor.Position.Before(result.Cursor.Position) && (!result.Late || slices.Contains(s.Sent, result.Cursor)) {
		return false
	}
	s.Cursor, s.Sent = s.Cursor.Later(result.Cursor), append(s.Sent, result.Cursor)
	return true
}

// untake undoes the taking of results, which began at a cursor.
func (s *state) untake(results []Result, from chain.Cursor) {
	if from.Position.Before(s.Cursor.Position) {
		s.Cursor = from
	}
	s.Sent = slices.DeleteFunc(s.Sent, func(sent chain.Cursor) bool {
		return slices.ContainsFunc(results, func(r Result) bool { return r.Cursor == sent })
	})
}
