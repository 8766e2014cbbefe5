// Package cluster joins a relay to the others that share its Redis.
//
// Redis is a shortcut, and never the truth: a relay that loses it does all for
// itself. So every call goes through [Call], which gives up quickly, and fails
// at once from then on until a heartbeat finds Redis well again.
//
// The package knows nothing of chains or subscriptions. It offers a lease with
// one holder, a stream on which that leader publishes, messages from any relay
// to all, and shared rates.
package cluster
