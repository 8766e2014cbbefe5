package relay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"subrelay/internal/chain"
	"subrelay/internal/eth"
	"subrelay/metrics"
)

// subscriptionType is one first param of eth_subscribe.
type subscriptionType struct {
	parse   func(params json.RawMessage) (*spec, error)
	metrics *metrics.Type
}

func (r *Relay) subscriptionTypes() map[string]subscriptionType {
	types := map[string]subscriptionType{}
	for name, parse := range map[string]func(json.RawMessage) (*spec, error){
		"logs":                r.parseLogs,
		"newHeads":            r.parseHeads,
		"transactionReceipts": r.parseReceipts,
	} {
		types[name] = subscriptionType{parse, r.cfg.Metrics.Type(name)}
	}
	return types
}

// spec is a subscription's params, parsed: what a group needs to know.
type spec struct {
	// key is equal for params that select the same results.
	key string

	// kind is the events to choose from.
	kind chain.Kind

	// selectors find the group in the index. They may find too much.
	selectors []selector

	// render returns the result for an event, or nil if it does not match.
	render func(*chain.Event) []byte

	// pack, if set, joins matches into fewer results than one each.
	pack func([]match) [][]byte

	// narrow, if set, returns a reader that skips much of what cannot match.
	narrow func() chain.Reader

	// check, if set, asks the mirror node whether the params make sense.
	check func(context.Context) error

	metrics *metrics.Type
}

// fieldsOf returns what the index finds an event by.
func fieldsOf(e *chain.Event) selector {
	switch value := e.Value.(type) {
	case *eth.Log:
		return logFields(value)
	case *eth.Receipt:
		return receiptFields(value)
	}
	return selector{}
}

func (r *Relay) parse(name string, params json.RawMessage) (*spec, error) {
	if name == "newPendingTransactions" {
		return nil, errors.New("there are no pending transactions on Hedera")
	}
	t, ok := r.types[name]
	if !ok {
		return nil, fmt.Errorf("unknown type %.40q, want one of: %s", name, strings.Join(slices.Sorted(maps.Keys(r.types)), ", "))
	}
	s, err := t.parse(params)
	if err != nil {
		return nil, err
	}
	s.key, s.metrics = name+" "+s.key, t.metrics
	return s, nil
}

// keyOf returns the key of normalised params.
func keyOf(params any) string {
	key, _ := json.Marshal(params) // they were decoded from JSON
	return string(key)
}
