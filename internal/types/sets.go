package types

// Sets holds a set for each key, and no set that is empty.
type Sets[K, V comparable] map[K]map[V]struct{}

// Add puts a value in the set of a key.
func (m Sets[K, V]) Add(key K, value V) {
	if m[key] == nil {
		m[key] = map[V]struct{}{}
	}
	m[key][value] = struct{}{}
}

// Remove takes it out.
func (m Sets[K, V]) Remove(key K, value V) {
	delete(m[key], value)
	if len(m[key]) == 0 {
		delete(m, key)
	}
}
