// Package edge is what all transports share: admission, a bounded queue for each
// connection, and draining. It knows nothing of how a message is framed.
//
// A connection goes through it in this order:
//
//  1. [Edge.Admit] checks the request's origin and token, and counts it against
//     the connection limits of its IP (admission.go). The transport words the
//     [Refusal], since protocols differ in what a client does with one.
//  2. [Edge.NewOutbox] gives it a queue that never blocks its callers. Goroutines
//     that all connections share write it out (writers.go). A client gets a prefix
//     of what it is due, never a stream with a hole: if it falls too far behind,
//     it is cut off (outbox.go).
//  3. [Edge.Track] has it closed at shutdown (drain.go).
//  4. Each subscription gets a [Stream] into the outbox. The queue only points at
//     results, which all of their subscribers share, and the transport's [Framer]
//     wraps them as they are written (stream.go).
//  5. [Outbox.Finish] queues its last words, and [Outbox.Wait] sees them out.
//
// transport_test.go has a whole transport, as an example.
package edge
