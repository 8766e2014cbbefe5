package types

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"subrelay/internal/jsonrpc"
)

// Fields decodes each member of an object into the target of its name. It refuses
// any other, where ignoring a misspelt one would do harm: leave a stream running,
// or tell the wrong user.
type Fields map[string]any

// UnmarshalJSON implements [json.Unmarshaler].
func (f Fields) UnmarshalJSON(raw []byte) error {
	var given map[string]json.RawMessage
	if err := jsonrpc.Decode(raw, &given); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		target, known := f[name]
		if !known {
			return fmt.Errorf("unknown field %.40q, want some of: %s", name, strings.Join(slices.Sorted(maps.Keys(f)), ", "))
		}
		if err := jsonrpc.Decode(given[name], target); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

// Pick returns the type of that name.
func Pick[T any](types map[string]T, name string) (T, error) {
	t, ok := types[name]
	if !ok {
		return t, fmt.Errorf("unknown type %.40q, want one of: %s", name, strings.Join(slices.Sorted(maps.Keys(types)), ", "))
	}
	return t, nil
}

// KeyOf returns the key of normalised params.
func KeyOf(params any) string {
	key, _ := json.Marshal(params) // they were decoded from JSON
	return string(key)
}

// Digest returns a short name for a key, which does not give the key away.
func Digest(key string) string {
	sum := sha256.Sum256([]byte(key))
	return hex.EncodeToString(sum[:16])
}

// NewID returns 128 random bits. The first digit is not 0, since some clients
// keep an id as a number and would send it back shorter.
func NewID() string {
	var id [16]byte
	for id[0] < 0x10 {
		_, _ = rand.Read(id[:]) // documented never to fail
	}
	return "0x" + hex.EncodeToString(id[:])
}

type listKey struct{}

// InList returns a context for parsing the entries of a list.
func InList(ctx context.Context, list []json.RawMessage) context.Context {
	length := 0
	for _, entry := range list {
		length += len(entry)
	}
	return context.WithValue(ctx, listKey{}, length)
}

// LengthOf returns the length of some params, or that of the list which they are in.
// Long ones are parsed in a turn at the processors.
func LengthOf(ctx context.Context, params json.RawMessage) int {
	list, _ := ctx.Value(listKey{}).(int)
	return max(len(params), list)
}
