package filters

import (
	"context"
	"encoding/json"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
)

// checkHolderEvery is how often a relay asks whether another still counts a filter.
const checkHolderEvery = 10 * time.Second

// filter is what one relay has of a filter.
type filter struct {
	Definition
	id       string
	registry *Registry

	turn chan struct{} // held by whoever uses the rest

	stream Stream // nil while there is none
	buffer *buffer
	from   event.Cursor // the buffer has all after this

	held          sizes
	polled        time.Time
	counted       bool
	holderChecked time.Time
	unconfirmed   *write
	forgotten     bool
}

type write struct{ from, to []byte }

func (f *filter) lock(ctx context.Context) error {
	select {
	case f.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (f *filter) unlock() { <-f.turn }

// start begins a new filter, and puts it in the backend.
func (f *filter) start(ctx context.Context) error {
	r := f.registry
	definition, _ := json.Marshal(f.Definition) // its params were decoded from JSON
	if err := f.holdDefinition(definition); err != nil {
		return err
	}
	b := new(buffer)
	stream, from, err := r.source.Start(ctx, f.Definition, b)
	if err != nil {
		return err
	}
	f.openStream(stream, b, from)
	first := state{Cursor: from, Floor: from, Holder: r.backend.Self()}.encode()
	if err := f.holdState(first); err != nil {
		return err
	}
	if err := r.backend.Create(f.id, definition, first); err != nil {
		return unavailable(err)
	}
	return nil
}

// update changes the filter's state. If another relay's change comes between, it
// starts again.
func (f *filter) update(ctx context.Context, change func(*state) error) error {
	backend := f.registry.backend
	for ctx.Err() == nil {
		if err := f.confirm(); err != nil {
			return err
		}
		before, err := backend.State(f.id)
		if err != nil {
			return unavailable(err)
		}
		var s state
		if f.forgotten || json.Unmarshal(before, &s) != nil {
			f.forget()
			return notFound()
		}
		f.polled = time.Now()
		if err := f.count(ctx, &s); err != nil {
			return err
		}
		if err := change(&s); err != nil || ctx.Err() != nil { // then nobody gets the results
			return orCause(ctx, err)
		}
		w := write{before, s.encode()}
		if err := f.holdState(w.to); err != nil {
			return err
		}
		swapped, err := backend.Swap(f.id, w.from, w.to)
		if err != nil {
			// It may have been made all the same, so the client must get the
			// results. Until it is known to be, they might come again.
			f.unconfirmed, swapped = &w, true
			_ = f.confirm()
		}
		if swapped {
			return nil
		}
	}
	return ctx.Err()
}

func orCause(ctx context.Context, err error) error {
	if err == nil {
		return ctx.Err()
	}
	return err
}

// confirm repeats a write that had no answer.
func (f *filter) confirm() error {
	if f.unconfirmed == nil {
		return nil
	}
	if _, err := f.registry.backend.Swap(f.id, f.unconfirmed.from, f.unconfirmed.to); err != nil {
		return unavailable(err)
	}
	f.unconfirmed = nil
	return nil
}

// count sees to it that one relay counts the filter against the limits.
func (f *filter) count(ctx context.Context, s *state) error {
	r := f.registry
	if s.Holder != r.backend.Self() {
		f.release()
		if time.Since(f.holderChecked) < checkHolderEvery {
			return nil
		}
		if alive, err := r.backend.Alive(s.Holder); alive || err != nil {
			f.holderChecked = time.Now()
			return nil //nolint:nilerr // a later poll asks again
		}
	}
	if !f.counted {
		if err := r.source.Acquire(ctx, f.IP); err != nil {
			return err
		}
	}
	f.counted, s.Holder = true, r.backend.Self()
	return nil
}

func (f *filter) release() {
	if f.counted {
		f.registry.source.Release(f.IP)
		f.counted = false
	}
}

// follow makes sure that the buffer gets all that has not been sent.
func (f *filter) follow(ctx context.Context, s *state) error {
	if err := f.closeIfCutOff(s); err != nil {
		return err
	}
	if f.buffer != nil && !s.Cursor.Position.Before(f.from.Position) {
		return nil
	}
	f.closeStream()
	b := new(buffer)
	stream, err := f.registry.source.Follow(ctx, f.Definition, s.Floor, b)
	if err == nil {
		f.openStream(stream, b, s.Floor)
	}
	return err
}

// closeIfCutOff makes way for a new stream, or ends the filter if that would lose something.
func (f *filter) closeIfCutOff(s *state) error {
	b := f.buffer
	if b == nil {
		return nil
	}
	// If so much was sent that the floor had to be raised, only the old stream hears of
	// what is late behind it. So that stays until there can be no more.
	var stay time.Duration
	if len(s.Sent) >= maxSent {
		stay = s.Cursor.Position.Time.Sub(f.registry.source.BeforeUnsettled(s.Cursor).Position.Time)
	}
	if at, is := b.cutOff(); !is || time.Since(at) < stay {
		return nil
	}
	f.closeStream() // first, so that it drops nothing more
	if end := b.loss(s.Floor); end.reason != "" {
		return f.aborted(end)
	}
	return nil
}

// aborted returns what the client is told of the end of the stream. After an
// outage the filter goes on from where it was.
func (f *filter) aborted(end ending) error {
	f.closeStream()
	if end.passing {
		return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The filter is waiting: %s; try again", end.reason)
	}
	_, _ = f.uninstall() // or else it is aborted again
	return jsonrpc.Errorf(jsonrpc.CodeAborted, "Filter aborted: %s", end.reason)
}

func (f *filter) openStream(stream Stream, b *buffer, from event.Cursor) {
	f.stream, f.buffer, f.from = stream, b, from
	f.account().Enrol(b)
}

func (f *filter) closeStream() {
	if f.stream != nil {
		f.stream.Close()
		f.account().Withdraw(f.buffer)
	}
	f.stream, f.buffer = nil, nil
}

func (f *filter) uninstall() (existed bool, err error) {
	if existed, err = f.registry.backend.Delete(f.id); err != nil {
		return false, unavailable(err)
	}
	f.forget()
	f.registry.source.Uninstalled(f.id)
	return existed, nil
}

// forget ends all that this relay has of the filter.
func (f *filter) forget() {
	f.closeStream()
	f.release()
	f.letGo()
	f.forgotten = true
	f.registry.remove(f)
}

// review lets go of a filter that has expired, or that the backend has lost.
func (f *filter) review(mayBeLost bool) {
	_ = f.confirm() // the next review tries again
	idle := time.Since(f.polled) >= maxIdle
	if idle {
		f.closeStream()
	} else if !mayBeLost {
		return
	}
	// It may be polled on other relays, which rely on this one to count it.
	if s, err := f.registry.backend.State(f.id); idle && !f.counted || s == nil && err == nil {
		f.forget()
	}
}

func notFound() error { return jsonrpc.Errorf(jsonrpc.CodeFilterNotFound, "filter not found") }

func unavailable(cause error) error {
	return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The fleet's filters are not available: %v; try again", cause)
}
