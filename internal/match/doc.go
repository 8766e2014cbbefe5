// Package match finds out who wants an event, and what that may cost.
//
// An [Index] finds the few filters that are worth trying. Each tries the event as a
// [Candidate], which shares what they decode and counts their steps: against the few
// that each IP has free on it, or else against the [Allowances] of their clients. The
// subpackages are the two languages that a client can write in: conditions and event
// signatures.
package match
