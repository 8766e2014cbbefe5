package relay

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"subrelay/internal/jsonrpc"
)

// fields decodes each member of an object into the target of its name. It refuses
// any other, where ignoring a misspelt one would do harm: leave a stream running,
// or tell the wrong user.
type fields map[string]any

func (f fields) UnmarshalJSON(raw []byte) error {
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

// pick returns the type of that name.
func pick[T any](types map[string]T, name string) (T, error) {
	t, ok := types[name]
	if !ok {
		return t, fmt.Errorf("unknown type %.40q, want one of: %s", name, strings.Join(slices.Sorted(maps.Keys(types)), ", "))
	}
	return t, nil
}

// keyOf returns the key of normalised params.
func keyOf(params any) string {
	key, _ := json.Marshal(params) // they were decoded from JSON
	return string(key)
}

// digest returns a short name for a key, which does not give the key away.
func digest(key string) string {
	sum := sha256.Sum256([]byte(key))
	return hex.EncodeToString(sum[:16])
}
