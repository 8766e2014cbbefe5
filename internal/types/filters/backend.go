package filters

import (
	"bytes"
	"sync"
	"time"
)

// Backend keeps each filter's definition and state, until it has been idle too long.
type Backend interface {
	Create(id string, definition, state []byte) error

	// Definition and State return nil if there is no such filter.
	Definition(id string) ([]byte, error)
	State(id string) ([]byte, error)

	// Swap changes the state if it is still from, and restarts the idle time.
	Swap(id string, from, to []byte) (swapped bool, err error)

	Delete(id string) (existed bool, err error)

	// InHeap reports whether what it keeps is in this relay's memory.
	InHeap() bool

	// Self names this relay, and Alive reports whether one of that name still runs.
	Self() string
	Alive(relay string) (bool, error)
}

// Memory is the [Backend] of a relay on its own.
type Memory struct {
	mu      sync.Mutex
	filters map[string]*kept
}

type kept struct {
	definition, state []byte
	expires           time.Time
}

// NewMemory returns a backend with no filters.
func NewMemory() *Memory { return &Memory{filters: map[string]*kept{}} }

// get removes a filter that has expired. The registry asks for each that may have.
func (m *Memory) get(id string) *kept {
	f := m.filters[id]
	if f == nil || !time.Now().Before(f.expires) {
		delete(m.filters, id)
		return &kept{}
	}
	return f
}

// Create implements [Backend].
func (m *Memory) Create(id string, definition, state []byte) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.filters[id] = &kept{definition, state, time.Now().Add(maxIdle)}
	return nil
}

// Definition implements [Backend].
func (m *Memory) Definition(id string) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.get(id).definition, nil
}

// State implements [Backend].
func (m *Memory) State(id string) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.get(id).state, nil
}

// Swap implements [Backend].
func (m *Memory) Swap(id string, from, to []byte) (bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f := m.get(id)
	if !bytes.Equal(f.state, from) {
		return false, nil
	}
	f.state, f.expires = to, time.Now().Add(maxIdle)
	return true, nil
}

// Delete implements [Backend].
func (m *Memory) Delete(id string) (bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	existed := m.get(id).state != nil
	delete(m.filters, id)
	return existed, nil
}

// InHeap implements [Backend].
func (*Memory) InHeap() bool { return true }

// Self implements [Backend].
func (*Memory) Self() string { return "self" }

// Alive implements [Backend].
func (m *Memory) Alive(relay string) (bool, error) { return relay == m.Self(), nil }
