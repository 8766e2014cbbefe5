package mirror

import "sync"

// recentSize is how many keys a [recent] keeps at least. It keeps twice that at most.
const recentSize = 8192

// recent is a map that forgets the keys that have been out of use the longest.
// The zero value is ready to use.
type recent[K comparable, V any] struct {
	mu           sync.Mutex
	young, older map[K]V
}

func (m *recent[K, V]) get(key K) (value V, found bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.find(key)
}

// add stores a value unless its key has one, and reports whether it did.
func (m *recent[K, V]) add(key K, value V) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	_, found := m.find(key)
	if !found {
		m.store(key, value)
	}
	return !found
}

func (m *recent[K, V]) set(key K, value V) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.store(key, value)
}

func (m *recent[K, V]) clear() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.young, m.older = nil, nil
}

func (m *recent[K, V]) find(key K) (value V, found bool) {
	if value, found = m.young[key]; !found {
		if value, found = m.older[key]; found {
			m.store(key, value)
		}
	}
	return value, found
}

func (m *recent[K, V]) store(key K, value V) {
	if m.young == nil || len(m.young) >= recentSize {
		m.young, m.older = map[K]V{}, m.young
	}
	m.young[key] = value
}
