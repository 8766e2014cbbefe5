package filters

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"subrelay/internal/memory"
)

const (
	// maxIdle is how long a filter lasts without a poll, as in go-ethereum.
	maxIdle = 5 * time.Minute

	reviewEvery = 5 * time.Second
)

// Registry is the filters that one relay has made, or been polled for.
type Registry struct {
	source  Source
	backend Backend
	memory  *memory.Ledger

	mayBeLost atomic.Bool

	mu      sync.Mutex
	filters map[string]*filter
}

// New returns a registry with no filters. None expires until [Registry.Run].
func New(source Source, backend Backend, ledger *memory.Ledger) *Registry {
	return &Registry{source: source, backend: backend, memory: ledger, filters: map[string]*filter{}}
}

// Run reviews the filters until ctx ends.
func (r *Registry) Run(ctx context.Context) {
	for {
		select {
		case <-time.After(reviewEvery):
		case <-ctx.Done():
			return
		}
		r.mu.Lock()
		all := slices.Collect(maps.Values(r.filters))
		r.mu.Unlock()
		mayBeLost := r.mayBeLost.Swap(false)
		for _, f := range all {
			select {
			case f.turn <- struct{}{}:
				f.review(mayBeLost)
				f.unlock()
			default: // it is being polled
			}
		}
	}
}

// Recheck has the next review look for filters that the backend has lost.
func (r *Registry) Recheck() { r.mayBeLost.Store(true) }

// Forget ends what this relay has of a filter that another has uninstalled. One
// that is being polled finds that out by itself.
func (r *Registry) Forget(id string) {
	r.mu.Lock()
	f := r.filters[id]
	r.mu.Unlock()
	if f == nil {
		return
	}
	select {
	case f.turn <- struct{}{}:
		f.forget()
		f.unlock()
	default:
	}
}

func (r *Registry) create(ctx context.Context, d Definition) (string, error) {
	// Limits come before lookups, so that a client over them costs the mirror node nothing.
	if err := r.source.Acquire(ctx, d.IP); err != nil {
		return "", err
	}
	f := r.newFilter(newID(), d)
	f.counted = true
	if err := f.start(ctx); err != nil {
		f.forget()
		return "", err
	}
	return r.add(f).id, nil
}

func (r *Registry) newFilter(id string, d Definition) *filter {
	return &filter{Definition: d, id: id, registry: r, turn: make(chan struct{}, 1), polled: time.Now()}
}

// add returns f, or the filter with its id that came first.
func (r *Registry) add(f *filter) *filter {
	r.mu.Lock()
	defer r.mu.Unlock()
	if first := r.filters[f.id]; first != nil {
		f.letGo()
		return first
	}
	r.filters[f.id] = f
	return f
}

func (r *Registry) remove(f *filter) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.filters[f.id] == f {
		delete(r.filters, f.id)
	}
}

// take returns a filter, locked, or nil if there is none with that id.
func (r *Registry) take(ctx context.Context, id string) (*filter, error) {
	for {
		f, err := r.find(id)
		if f == nil {
			return nil, err
		}
		if err := f.lock(ctx); err != nil {
			return nil, err
		}
		if !f.forgotten {
			return f, nil
		}
		f.unlock()
	}
}

func (r *Registry) find(id string) (*filter, error) {
	r.mu.Lock()
	f := r.filters[id]
	r.mu.Unlock()
	if f != nil {
		return f, nil
	}
	encoded, err := r.backend.Definition(id)
	if err != nil {
		return nil, unavailable(err)
	}
	var d Definition
	if json.Unmarshal(encoded, &d) != nil {
		return nil, nil //nolint:nilerr // there is none
	}
	f = r.newFilter(id, d)
	if err := f.holdDefinition(encoded); err != nil {
		return nil, err
	}
	return r.add(f), nil
}
