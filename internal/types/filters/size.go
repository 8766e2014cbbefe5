package filters

import "subrelay/internal/memory"

const (
	// filterSize is the heap bytes of a filter, beside its params and its subscription.
	filterSize = 1000

	// smallState is never refused, so that a full relay goes on serving quiet filters.
	smallState = 2 << 10
)

// sizes is what a filter has counted against the memory limits, in bytes.
type sizes struct{ fixed, state int }

func (f *filter) account() memory.Account { return f.registry.memory.Account(f.IP) }

// inBackend returns the heap bytes that the backend takes to keep something.
func (f *filter) inBackend(encoded []byte) int {
	if f.registry.backend.InHeap() {
		return cap(encoded)
	}
	return 0
}

// holdDefinition counts the part of a filter that never changes.
func (f *filter) holdDefinition(encoded []byte) error {
	size := filterSize + cap(f.Params) + f.inBackend(encoded)
	if err := f.account().Take(memory.Subscriptions, size); err != nil {
		return err
	}
	f.held.fixed = size
	return nil
}

// holdState counts a state in place of the last.
func (f *filter) holdState(encoded []byte) error {
	size := f.inBackend(encoded)
	if more := size - f.held.state; size <= smallState {
		f.account().Add(memory.Subscriptions, more)
	} else if err := f.account().Take(memory.Subscriptions, more); err != nil {
		return err
	}
	f.held.state = size
	return nil
}

// letGo gives back all that has been counted.
func (f *filter) letGo() {
	f.account().Add(memory.Subscriptions, -f.held.fixed-f.held.state)
	f.held = sizes{}
}
