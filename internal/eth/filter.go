package eth

import (
	"encoding"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
)

// The limits of a filter are go-ethereum's.
const (
	MaxTopics       = 4
	MaxFilterValues = 1000
)

// Filter selects logs. Its lists are sorted and free of repeats, so equal
// filters encode to equal JSON. An empty list admits any value.
type Filter struct {
	Addresses []Address `json:"address,omitempty"`
	Topics    [][]Hash  `json:"topics,omitempty"`
}

// Match reports whether f selects log. As in go-ethereum, the log needs a
// topic at every position that the filter names, wildcards included.
func (f *Filter) Match(log *Log) bool {
	if len(log.Topics) < len(f.Topics) || !AdmitsSorted(f.Addresses, log.Address, log.LongZero) {
		return false
	}
	for i, values := range f.Topics {
		if !AdmitsSorted(values, log.Topics[i]) {
			return false
		}
	}
	return true
}

// MayMatch reports whether f may select one of the logs that a bloom stands for.
// A long-zero address always may, since the bloom can hold its other form.
func (f *Filter) MayMatch(bloom Bloom) bool {
	mayEmit := func(a Address) bool { return a.IsLongZero() || bloom.Has(a[:]) }
	if bloom == (Bloom{}) || len(f.Addresses) > 0 && !slices.ContainsFunc(f.Addresses, mayEmit) {
		return false
	}
	return !slices.ContainsFunc(f.Topics, func(values []Hash) bool {
		return len(values) > 0 && !slices.ContainsFunc(values, func(topic Hash) bool { return bloom.Has(topic[:]) })
	})
}

// Admits reports whether a short list is empty or holds one of the values.
func Admits[T comparable](list []T, values ...T) bool {
	for _, v := range values {
		if slices.Contains(list, v) {
			return true
		}
	}
	return len(list) == 0
}

// AdmitsSorted is [Admits] for a list that is in order, and may be long.
func AdmitsSorted[T interface{ Compare(T) int }](list []T, values ...T) bool {
	for _, v := range values {
		if _, found := slices.BinarySearchFunc(list, v, T.Compare); found {
			return true
		}
	}
	return len(list) == 0
}

// SizeOf returns the heap bytes of some lists of addresses, or of hashes.
func SizeOf[T Address | Hash](lists ...[]T) (size int) {
	var value T
	for _, list := range lists {
		size += cap(list) * len(value)
	}
	return size
}

// FilterParams is a [Filter] as a client writes it.
type FilterParams struct {
	Address json.RawMessage `json:"address"`
	Topics  json.RawMessage `json:"topics"`
}

// Filter checks and normalises p.
func (p FilterParams) Filter() (f Filter, err error) {
	if f.Addresses, err = ParseSet[Address](p.Address, MaxFilterValues); err != nil {
		return f, fmt.Errorf("address: %w", err)
	}
	var positions []json.RawMessage
	if len(p.Topics) > 0 && json.Unmarshal(p.Topics, &positions) != nil {
		return f, fmt.Errorf("topics: want a list, got %.70s", p.Topics)
	}
	if len(positions) > MaxTopics {
		return f, fmt.Errorf("topics: at most %d positions, got %d", MaxTopics, len(positions))
	}
	for i, raw := range positions {
		values, err := parseTopic(raw)
		if err != nil {
			return f, fmt.Errorf("topics[%d]: %w", i, err)
		}
		f.Topics = append(f.Topics, values)
	}
	return f, nil
}

// parseTopic reads one position. A null among its values makes it a wildcard.
func parseTopic(raw json.RawMessage) ([]Hash, error) {
	var list []*Hash
	if json.Unmarshal(raw, &list) == nil && len(list) <= MaxFilterValues && slices.Contains(list, nil) {
		return nil, nil
	}
	return ParseSet[Hash](raw, MaxFilterValues)
}

// ParseSet reads nothing, null, one string or a list of at most limit strings,
// and returns the values sorted and without repeats.
func ParseSet[T fmt.Stringer, P interface {
	*T
	encoding.TextUnmarshaler
}](raw json.RawMessage, limit int) ([]T, error) {
	var texts []string
	if len(raw) > 0 && json.Unmarshal(raw, &texts) != nil {
		texts = []string{""}
		if json.Unmarshal(raw, &texts[0]) != nil {
			return nil, fmt.Errorf("want a string or a list of strings, got %.70s", raw)
		}
	}
	if len(texts) > limit {
		return nil, fmt.Errorf("at most %d values, got %d", limit, len(texts))
	}
	byText := make(map[string]T, len(texts))
	for _, text := range texts {
		var v T
		if err := P(&v).UnmarshalText([]byte(text)); err != nil {
			return nil, err
		}
		byText[v.String()] = v
	}
	set := slices.Grow([]T(nil), len(byText))
	for _, text := range slices.Sorted(maps.Keys(byText)) {
		set = append(set, byText[text])
	}
	return set, nil
}
