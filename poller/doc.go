// Package poller decides when to ask, and from where.
//
// A [Feed] is anything that is polled. On each tick the [Scheduler] serves a
// bounded number of feeds, longest-waiting first, and never has two polls of
// one feed in flight. A [Cursor] is the feed that follows the chain: it moves
// only over what it has delivered, so an error loses nothing.
package poller
