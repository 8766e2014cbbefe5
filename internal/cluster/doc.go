// Package cluster joins a relay to the others that share its Redis.
//
// Redis is a shortcut, and never the truth: a relay that loses it does all for
// itself. A heartbeat decides whether Redis is up, and while it is not, every
// [Call] fails at once. What a client waits for, and a relay can decide alone,
// goes through [AskOrGiveUp] as well.
//
// A Redis that has reached maxmemory refuses a script only if its first write
// could add data. So a script that must go on then begins with a write that
// cannot, and one that adds without bound does not: it fails with [ErrFull].
//
// The package knows nothing of chains or subscriptions. It offers a lease with
// one holder, a stream on which that leader publishes, messages from any relay
// to all, and shared rates.
package cluster
