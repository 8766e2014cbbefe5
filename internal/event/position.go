package event

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Timestamp is a consensus time, in nanoseconds since 1970.
type Timestamp int64

// Add returns t+d.
func (t Timestamp) Add(d time.Duration) Timestamp { return t + Timestamp(d) }

// Sub returns t-u.
func (t Timestamp) Sub(u Timestamp) time.Duration { return time.Duration(t - u) }

// Seconds returns t in whole seconds.
func (t Timestamp) Seconds() uint64 { return uint64(t / 1e9) }

// Time returns t on the wall clock.
func (t Timestamp) Time() time.Time { return time.Unix(0, int64(t)) }

func (t Timestamp) String() string { return fmt.Sprintf("%d.%09d", t/1e9, t%1e9) }

// MarshalText implements [encoding.TextMarshaler].
func (t Timestamp) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText reads seconds with a decimal fraction.
func (t *Timestamp) UnmarshalText(text []byte) error {
	whole, fraction, _ := strings.Cut(string(text), ".")
	nanos, err := strconv.ParseUint(whole+fraction+strings.Repeat("0", max(0, 9-len(fraction))), 10, 63)
	if err != nil || whole == "" || len(fraction) > 9 {
		return fmt.Errorf("bad timestamp %.40q", text)
	}
	*t = Timestamp(nanos)
	return nil
}

// Position is a place in the chain's order. The zero Position is the start of
// a subscription that was made before any head was known.
type Position struct {
	Time  Timestamp
	Index int32 // a log's index; negative for what precedes the logs of its time
}

// End returns the position after everything that happened at t.
func End(t Timestamp) Position { return Position{t, math.MaxInt32} }

// Compare orders positions as [cmp.Compare] does.
func (p Position) Compare(q Position) int {
	return cmp.Or(cmp.Compare(p.Time, q.Time), cmp.Compare(p.Index, q.Index))
}

// Before reports whether p precedes q.
func (p Position) Before(q Position) bool { return p.Compare(q) < 0 }

// Later returns the later of p and q.
func Later(p, q Position) Position {
	if p.Before(q) {
		return q
	}
	return p
}

// Earlier returns the earlier of p and q.
func Earlier(p, q Position) Position {
	if q.Before(p) {
		return q
	}
	return p
}

// Span is the stretch of the chain after one position and through a time.
type Span struct {
	After   Position
	Through Timestamp
}
