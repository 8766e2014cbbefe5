// Package where is the language of conditions on an event's JSON:
//
//	{"and": [{"field": "args.value", "gte": "1000000"},
//	         {"not": {"field": "args.to", "in": ["0x…", "0x…"]}}]}
//
// [Compile] checks a condition and gives it a key, which is the same for
// conditions that differ only in order or in how a number is written.
// [NewDocument] decodes an event once, for any number of conditions, and an
// [Index] finds the few of them that it may meet.
//
// The limits on a condition bound the work of compiling it, but not of matching
// it, which grows with the event. [Condition.MatchWithin] pays for that work as
// it goes, and stops when its [Budget] says so.
package where
