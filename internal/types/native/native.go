// Package native has the subscription types for Hedera's own events, which leave no log:
// topicMessages and transactions.
package native

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/feed/stream"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/source/resource"
	"subrelay/internal/types"
)

// The ids of the kinds, which name them to a fleet.
const (
	transactionKind stream.Set = 16
	messageKind     stream.Set = 32
)

const (
	// lookAgainEvery is how often something that the mirror node may be about to show is looked for.
	lookAgainEvery = time.Second

	// valueSize is about the heap bytes of one value in a filter's list.
	valueSize = 64
)

// entity is an id in its one spelling, or else an EVM address that is not a number's.
type entity string

func (e entity) String() string { return string(e) }

func (e *entity) UnmarshalText(text []byte) error {
	id, err := resource.EntityID(string(text))
	if *e = entity(id); err != nil {
		return fmt.Errorf("%w, got %.50q", err, text)
	}
	return nil
}

func (e entity) isAlias() bool { return strings.HasPrefix(string(e), "0x") }

// keysOf returns texts as the values of a field of the index.
func keysOf[T ~string](texts ...T) []eth.Hash {
	keys := make([]eth.Hash, len(texts))
	for i, text := range texts {
		if copy(keys[i][:], text) < len(text) {
			keys[i] = sha256.Sum256([]byte(text))
		}
	}
	return keys
}

// admits reports whether a sorted list is empty, or holds one of the values.
func admits[T, V ~string](list []T, values ...V) bool {
	return len(list) == 0 || slices.ContainsFunc(values, func(v V) bool {
		_, found := slices.BinarySearch(list, T(v))
		return found
	})
}

func convert[To, From ~string](list []From) []To {
	converted := make([]To, len(list))
	for i, value := range list {
		converted[i] = To(value)
	}
	return converted
}

// readAfter decodes after into target, if it is an object. A late result's resumeAfter
// takes its place, so that any result can be passed as it is.
func readAfter(raw json.RawMessage, target any) (given bool, err error) {
	var params struct{ After json.RawMessage }
	if err := jsonrpc.Decode(raw, &params); err != nil || !bytes.HasPrefix(params.After, []byte("{")) {
		return false, err
	}
	var late struct{ ResumeAfter *json.RawMessage }
	if json.Unmarshal(params.After, &late) == nil && late.ResumeAfter != nil {
		params.After = *late.ResumeAfter
	}
	if err := jsonrpc.Decode(params.After, target); err != nil {
		return true, fmt.Errorf("after: %w", err)
	}
	return true, nil
}

// notYet returns the refusal of something that exists reports on, and that may be about to.
func notYet(err error, exists func(context.Context) bool) error {
	return &types.NotYetError{Err: err, Await: func(ctx context.Context, until time.Time) bool {
		for time.Now().Before(until) {
			select {
			case <-time.After(min(lookAgainEvery, time.Until(until))):
			case <-ctx.Done():
				return false
			}
			if exists(ctx) {
				return true
			}
		}
		return false
	}}
}
