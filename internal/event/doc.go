// Package event holds the words that every stage of an event's way shares.
//
//	source ──► feed ──► match ──► relay ──► transport ──► client
//
// A source offers a [Reader], which returns the [Event]s after a [Position] as a
// [Batch]. What a subscription makes of an event is a [Result], and a transport
// takes those through a [Receiver], as it does the [Cause] of an abort.
//
// It imports nothing else of this module.
package event
