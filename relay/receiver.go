package relay

import (
	"context"
	"encoding/json"

	"subrelay/internal/event"
)

// Accept is [Relay.Connect] for a transport that takes results with their cursors.
func (r *Relay) Accept(ip string, peer event.Peer) *Client { return r.Connect(ip, receiverPeer{peer}) }

// Stream is [Client.Subscribe] for such a transport.
func (c *Client) Stream(ctx context.Context, name string, params json.RawMessage, open func(id string) event.Receiver) (string, error) {
	return c.Subscribe(ctx, name, params, func(id string) Sink { return receiverSink{open(id)} })
}

// StreamAll is [Client.SubscribeAll] for such a transport.
func (c *Client) StreamAll(ctx context.Context, orders []Order, open func(id string) event.Receiver) ([]string, error) {
	return c.SubscribeAll(ctx, orders, func(id string) Sink { return receiverSink{open(id)} })
}

type receiverPeer struct{ peer event.Peer }

func (p receiverPeer) Open(id string) Sink { return receiverSink{p.peer.Open(id)} }

func (p receiverPeer) Announce(s Sink, notice any) {
	p.peer.Announce(s.(receiverSink).Receiver, notice)
}

type receiverSink struct{ event.Receiver }

func (receiverSink) Deliver([][]byte) {}
func (receiverSink) Abort(string)     {}

func (s receiverSink) receive(matches []match, encoded [][]byte) {
	results := make([]event.Result, len(encoded))
	for i := range results {
		results[i].JSON = encoded[i]
		if len(matches) == len(encoded) {
			results[i].Cursor = matches[i].cursor()
		}
	}
	s.Receive(results)
}
