package relay

import (
	"context"
	"encoding/json"
	"sync"

	"subrelay/internal/event"
)

// The API for a transport outside this module, which takes results as plain JSON.

// Sink takes one subscription's results to its client. It is called under
// a lock, so it must neither block nor call the relay.
type Sink interface {
	// Deliver takes the next results, encoded as JSON. They are shared with
	// other sinks, and must not be changed.
	Deliver(results [][]byte)

	// Ready reports whether the client is keeping up well enough to be given
	// more of the past. What happens now is given regardless.
	Ready() bool

	// Abort says that the relay has ended the subscription.
	Abort(reason string)

	// Cancel says that the client has ended it, and wants nothing more.
	Cancel()
}

// Peer is the transport's end of a client, for the subscriptions that a back end
// makes on its behalf.
type Peer interface {
	// Open returns the sink of such a subscription, which holds
	// its results back until it has been announced.
	Open(id string) Sink

	// Announce tells the client of the subscription.
	Announce(sink Sink, notice any)
}

// Connect returns a client, whose limits are counted under ip.
func (r *Relay) Connect(ip string, peer Peer) *Client {
	return r.Accept(ip, sinkPeer{peer, &r.sinkTurn})
}

// Subscribe starts a subscription of the named type, and returns its id. Its
// results go to the sink that open returns, perhaps before Subscribe does.
func (c *Client) Subscribe(ctx context.Context, name string, params json.RawMessage, open func(id string) Sink) (string, error) {
	return c.Stream(ctx, name, params, func(id string) event.Receiver { return c.receiverFor(open, id) })
}

// SubscribeAll is [Client.Subscribe] for several subscriptions, all or none.
func (c *Client) SubscribeAll(ctx context.Context, orders []Order, open func(id string) Sink) ([]string, error) {
	return c.StreamAll(ctx, orders, func(id string) event.Receiver { return c.receiverFor(open, id) })
}

func (c *Client) receiverFor(open func(id string) Sink, id string) event.Receiver {
	turn := &c.relay.sinkTurn
	turn.Lock()
	defer turn.Unlock()
	return sinkReceiver{open(id), turn}
}

type sinkPeer struct {
	peer Peer
	turn *sync.Mutex
}

func (p sinkPeer) Open(id string) event.Receiver {
	p.turn.Lock()
	defer p.turn.Unlock()
	return sinkReceiver{p.peer.Open(id), p.turn}
}

func (p sinkPeer) Announce(r event.Receiver, notice any) {
	p.peer.Announce(r.(sinkReceiver).sink, notice)
}

// sinkReceiver calls a sink under one lock for all, as sinks may rely on.
type sinkReceiver struct {
	sink Sink
	turn *sync.Mutex
}

func (r sinkReceiver) Receive(results []event.Result) {
	encoded := make([][]byte, len(results))
	for i, result := range results {
		encoded[i] = result.JSON
	}
	r.turn.Lock()
	defer r.turn.Unlock()
	r.sink.Deliver(encoded)
}

func (r sinkReceiver) Ready() bool {
	r.turn.Lock()
	defer r.turn.Unlock()
	return r.sink.Ready()
}

func (r sinkReceiver) Abort(cause event.Cause) {
	r.turn.Lock()
	defer r.turn.Unlock()
	r.sink.Abort(cause.Reason())
}

func (r sinkReceiver) Cancel() {
	r.turn.Lock()
	defer r.turn.Unlock()
	r.sink.Cancel()
}
