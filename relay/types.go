package relay

import (
	"context"
	"encoding/json"
	"errors"

	"subrelay/internal/chain"
	"subrelay/internal/eth"
	"subrelay/internal/mirror"
	"subrelay/internal/where"
	"subrelay/metrics"
)

// subscriptionType is one first param of eth_subscribe.
type subscriptionType struct {
	parse   func(ctx context.Context, params json.RawMessage) (*request, error)
	metrics *metrics.Type
}

// eventType is a subscription type that chooses among events of the chain.
type eventType struct {
	parse func(params json.RawMessage, condition *where.Condition) (*spec, error)

	// index is the field that numbers its events within a block, if there are several.
	index string
}

func (r *Relay) eventTypes() map[string]eventType {
	return map[string]eventType{
		"logs":                {r.parseLogs, "logIndex"},
		"newHeads":            {parseHeads, ""},
		"transactionReceipts": {parseReceipts, "transactionIndex"},
	}
}

func (r *Relay) subscriptionTypes() map[string]subscriptionType {
	types := map[string]subscriptionType{}
	for name, t := range r.eventTypes() {
		types[name] = subscriptionType{t.request, r.cfg.Metrics.Type(name)}
	}
	types["stored"] = subscriptionType{r.parseStored, r.cfg.Metrics.Type("stored")}
	types["resource"] = subscriptionType{r.parseResource, r.cfg.Metrics.Type("resource")}
	return types
}

// request is a subscription's params, parsed.
type request struct {
	typeName string
	*spec    // what it shares with its group
	options
}

// spec is what a group needs to know.
type spec struct {
	// key is equal for params that select the same results.
	key string

	// kind is the events to choose from, unless they are those of a watched resource.
	kind    chain.Kind
	watched *target

	// selectors find the group in the index. They may find too much.
	selectors []selector

	// queries, if there are any, have the mirror node skip logs that cannot match.
	queries []mirror.LogQuery

	// render returns the result for an event, or nil if it does not match.
	render func(*subject) []byte

	// pack, if set, makes each result an array. It returns how many of the
	// matches go in the first.
	pack func([]match) int

	// check, if set, asks the mirror node whether the params make sense.
	check func(context.Context) error

	// condition and names, if set, are what a search finds it by.
	condition *where.Condition
	names     func() []string

	metrics *metrics.Type
}

// narrow reports whether one query could feed the group.
func (s *spec) narrow() bool { return s.kind == chain.Logs && len(s.queries) == 1 }

func (t eventType) request(_ context.Context, params json.RawMessage) (*request, error) {
	s, err := t.spec(params)
	if err != nil {
		return nil, err
	}
	b, err := parseBounds(params, t.index)
	return &request{spec: s, options: options{bounds: b}}, err
}

func (t eventType) spec(params json.RawMessage) (*spec, error) {
	condition, err := parseWhere(params)
	if err != nil {
		return nil, err
	}
	s, err := t.parse(params, condition)
	if err == nil && condition != nil {
		s.key, s.condition = s.key+" where "+condition.Key(), condition
	}
	return s, err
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

func (r *Relay) parse(ctx context.Context, name string, params json.RawMessage) (*request, error) {
	if name == "newPendingTransactions" {
		return nil, errors.New("there are no pending transactions on Hedera")
	}
	t, err := pick(r.types, name)
	if err != nil {
		return nil, err
	}
	req, err := t.parse(ctx, params)
	if err != nil {
		return nil, err
	}
	req.typeName, req.key, req.metrics = name, name+" "+req.key, t.metrics
	return req, nil
}
