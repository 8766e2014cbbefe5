package event

import "time"

// IDLength is that of a subscription's id: 0x and 16 bytes in hex.
const IDLength = 2 + 2*16

// Result is an event, or an array of them, as one subscription gets it. It may be
// shared with others, and must not be changed.
type Result struct {
	JSON []byte

	// Cursor is where the stream stands after it. It is zero for a stream that
	// cannot be resumed, and it never moves back.
	Cursor Cursor

	// Late is set if the result is one event that comes after later ones, or an
	// array that ends with one.
	Late *Late

	// More is set if its feed is already reading on, so that it may wait a moment for what follows.
	More bool
}

// Late is an event that comes after later ones, without the fields that say so.
type Late struct {
	JSON []byte
	At   Cursor
}

// Receiver takes one subscription's results to its client. It is called under the
// lock of the subscription's source, so it must neither block nor call the relay.
type Receiver interface {
	// Receive takes the next results. The slice is shared too.
	Receive([]Result)

	// Ready reports whether the client is keeping up well enough to be given
	// more of the past. What happens now is given regardless.
	Ready() bool

	// Abort says that the relay has ended the subscription.
	Abort(Cause)

	// Cancel says that the client has ended it, and wants nothing more.
	Cancel()
}

// Peer is a transport's end of a client, for the subscriptions that a back end
// makes on its behalf.
type Peer interface {
	// Open returns the receiver of such a subscription, which holds its results
	// back until it has been announced. It must neither block nor call the relay.
	Open(id string) Receiver

	// Announce tells the client of the subscription.
	Announce(receiver Receiver, notice any)
}

// Checkpoint says how far a stream of the chain has got, though it may have had no result.
type Checkpoint struct {
	// Cursor resumes it after all that its receiver has been given.
	Cursor Cursor

	// Complete is set once it has passed its last block. No checkpoint follows that.
	Complete bool
}

// Checkpointer is a [Receiver] that takes checkpoints too, in their place among the
// results: one before them all, then one every [CheckpointEvery].
type Checkpointer interface{ Checkpoint(Checkpoint) }

// CheckpointEvery is about the time between checkpoints.
const CheckpointEvery = 15 * time.Second
