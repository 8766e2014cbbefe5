package graphql

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/memory"
	"subrelay/internal/transport"
	"subrelay/internal/transport/edge"
	"subrelay/internal/transport/graphql/query"
	"subrelay/internal/transport/httpapi"
)

// operation is one on a socket. As a subscription it is an [event.Receiver].
//
// It stays among the session's operations until its last frame has been written, so that
// it is failed if the socket is cut off before that.
type operation struct {
	edge.Stream
	session *session
	id      json.RawMessage
	cancel  context.CancelFunc

	// Changed under the session's lock.
	shaper  *shaper     // nil until it is a subscription
	over    atomic.Bool // its last frame is queued, or its client has stopped it
	counts  bool        // against the limits on subscriptions
	leaving bool        // it is among the session's
}

func (k *session) subscribe(m message, tab *memory.Tab) {
	if k.dialect == legacy {
		k.cancel(m.ID) // there an id in use is replaced
	}
	ctx, cancel := context.WithCancel(k.ctx)
	o := &operation{session: k, id: m.ID, cancel: cancel}
	if !k.add(o) {
		cancel()
		tab.Close()
		k.quit(closeIDInUse, fmt.Sprintf("Subscriber for %s already exists", bytes.Trim(m.ID, `"`)))
		return
	}
	if k.starting.Load() >= maxStarting {
		tab.Close()
		o.fail(httpapi.TooManyRequests("too many of this socket's operations have yet to start"))
		return
	}
	tab.Add(memory.Requests, startingSize)
	k.starting.Add(1)
	k.running.Go(func() {
		defer k.starting.Add(-1)
		defer tab.Close()
		arrived := time.Now()
		if err := o.start(ctx, m.Payload, tab); err != nil && ctx.Err() == nil {
			o.fail(err)
		}
		k.server.shared.Metrics.Call(k.IP, label, time.Since(arrived))
	})
}

func (k *session) add(o *operation) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	if earlier := k.operations[string(o.id)]; earlier != nil && !earlier.over.Load() {
		return false
	}
	k.operations[string(o.id)] = o
	return true
}

// cancel ends an operation that its client has stopped. An unknown id is ignored.
func (k *session) cancel(id json.RawMessage) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if o := k.operations[string(id)]; o != nil {
		delete(k.operations, string(id))
		o.over.Store(true)
		if o.shaper != nil {
			o.shaper.silent.Store(true) // since the id may be used again
		}
		o.retire()
	}
}

func (o *operation) start(ctx context.Context, payload json.RawMessage, tab *memory.Tab) error {
	k := o.session
	var request query.Request
	var mistakes query.Errors
	if !k.server.shared.InTurn(ctx, len(payload), func() { request, mistakes = query.ParseRequest(payload) }) {
		return ctx.Err()
	}
	if mistakes != nil {
		return mistakes
	}
	p, err := k.server.prepare(ctx, k.caller(), tab, request)
	switch {
	case err != nil:
		return err
	case p.answer != nil:
		o.end(slices.Concat(k.dialect.opener(o.id)(nil, len(p.answer)), p.answer, []byte("}"), o.completion()))
		return nil
	}
	if err := k.awaitLeavers(ctx); err != nil {
		return err
	}
	free, err := k.server.hold(k.IP, p.Plan)
	if err != nil {
		return err
	}
	release := func() {
		free()
		o.left()
	}
	if !o.stream(p.Plan) {
		release()
		return nil
	}
	id, err := k.client.Stream(p.ctx, p.Order.Type, p.Order.Params, func(string) event.Receiver { return o })
	o.Release()
	if err != nil {
		release()
		return err
	}
	context.AfterFunc(ctx, func() {
		_ = k.client.Unsubscribe(id) // it may have ended already
		release()
	})
	return nil
}

// stream makes o a subscription, unless it has been stopped.
func (o *operation) stream(plan *query.Plan) bool {
	k := o.session
	k.mu.Lock()
	defer k.mu.Unlock()
	if o.over.Load() {
		return false
	}
	o.counts = true
	o.shaper = k.server.newShaper(k.IP, plan, k.dialect.opener(o.id), "}")
	o.Stream = k.Out.NewStream(o.shaper)
	return true
}

// retire has an operation that is over leave the relay, which it does on another
// goroutine. The session's lock is held.
func (o *operation) retire() {
	if k := o.session; o.counts && !o.leaving {
		o.leaving = true
		if k.leaving++; k.leaving == 1 {
			k.allLeft = make(chan struct{})
		}
	}
	o.cancel()
}

// left notes that o no longer counts against any limit.
func (o *operation) left() {
	k := o.session
	k.mu.Lock()
	defer k.mu.Unlock()
	o.counts = false
	if o.leaving {
		if k.leaving--; k.leaving == 0 {
			close(k.allLeft)
		}
	}
}

// awaitLeavers waits for the slots of operations that are over. Nothing answers a stop,
// so a client that is at a limit cannot wait for them itself.
func (k *session) awaitLeavers(ctx context.Context) error {
	k.mu.Lock()
	leaving, allLeft := k.leaving, k.allLeft
	k.mu.Unlock()
	if leaving > 0 {
		select {
		case <-allLeft:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

func (o *operation) Receive(results []event.Result) {
	if !o.over.Load() {
		o.Stream.Receive(results)
	}
}

func (o *operation) Abort(cause event.Cause) { o.fail(transport.Aborted("", cause.Reason())) }

// Checkpoint has only the end to tell of: the protocols have no word for the others.
func (o *operation) Checkpoint(c event.Checkpoint) {
	if c.Complete {
		o.end(o.completion())
	}
}

func (o *operation) completion() []byte { return message{Type: "complete", ID: o.id}.frame() }

func (o *operation) fail(err error) {
	k := o.session
	o.end(k.dialect.failure(o.id, k.server.explain(err, k.IP)))
}

// end queues the last frames, behind any results.
func (o *operation) end(frames []byte) {
	k := o.session
	k.mu.Lock()
	defer k.mu.Unlock()
	switch {
	case o.over.Swap(true):
	case o.shaper != nil:
		o.Send(frames, o.forget)
	default:
		k.Out.SendParts([][]byte{frames}, o.forget)
	}
	o.retire()
}

func (o *operation) forget() {
	k := o.session
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.operations[string(o.id)] == o {
		delete(k.operations, string(o.id))
	}
}
