package relay

import (
	"context"
	"encoding/json"

	"subrelay/internal/bus"
	"subrelay/internal/event"
	"subrelay/internal/types"
)

// host implements [types.Host].
type host struct{ relay *Relay }

func (h host) Bus() *bus.Bus { return h.relay.bus }

func (host) Check(ctx context.Context, requests []*types.Request) (int, error) {
	return check(ctx, requests)
}

func (h host) Attach(ip string, req *types.Request, receiver event.Receiver, caughtUp func()) (detach func(), err error) {
	r := h.relay
	c := r.Accept(ip, nil)
	c.uncounted = true
	s := &subscription{id: types.NewID(), client: c, receiver: receiver, caughtUp: caughtUp}
	r.mu.Lock()
	if err = s.enter(req); err == nil {
		s.begin(req)
	}
	r.mu.Unlock()
	if err != nil {
		return nil, err
	}
	join([]*subscription{s}, []*types.Request{req})
	return func() { s.end(ending{way: closed}) }, nil
}

// hosted implements [types.Client].
type hosted struct{ *Client }

func (h hosted) Parse(ctx context.Context, typeName string, params json.RawMessage) (*types.Request, error) {
	return h.parse(ctx, typeName, params)
}

func (h hosted) Permits(p types.Permit) error {
	h.relay.mu.Lock()
	defer h.relay.mu.Unlock()
	return h.permits(p)
}

func (h hosted) Start(ctx context.Context, req *types.Request) (id string, announce func(notice any), err error) {
	var receiver event.Receiver
	ids, _, err := h.subscribe(ctx, []*types.Request{req}, func(id string) event.Receiver {
		receiver = h.peer.Open(id)
		return receiver
	})
	if err != nil {
		return "", nil, err
	}
	return ids[0], func(notice any) { h.peer.Announce(receiver, notice) }, nil
}
