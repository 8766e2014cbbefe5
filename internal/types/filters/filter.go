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
func (f *filter) follow(s *state) (err error) {
	if f.buffer != nil && !s.Cursor.Position.Before(f.from.Position) {
		return nil
	}
	f.closeStream()
	b := new(buffer)
	if f.stream, err = f.registry.source.Follow(f.Definition, s.Floor, b); err == nil {
		f.buffer, f.from = b, s.Floor
	}
	return err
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

func (f *filter) closeStream() {
	if f.stream != nil {
		f.stream.Close()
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
