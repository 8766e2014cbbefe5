// Package types says what a subscription type is to the relay. Its subpackages
// are the types, and the other parts that work through subscriptions.
//
// A [Type] turns params into a [Request]. The relay counts it against the limits,
// puts it in the [Group] of its key, and has it join its source as a [Subscriber].
//
// # Locks
//
// Each source has a lock of its own, under which it delivers. It may call a
// subscriber under that lock, and the subscriber then takes the relay's. The relay
// never holds its own while it calls a source, or anything else in this package.
package types
