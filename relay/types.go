package relay

import (
	"context"
	"encoding/json"
	"errors"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/match/where"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
	"subrelay/metrics"
)

// subscriptionType is one first param of eth_subscribe.
type subscriptionType struct {
	parse   func(ctx context.Context, params json.RawMessage) (*request, error)
	metrics *metrics.Type
}

// eventType is a subscription type that chooses among events of the chain.
type eventType struct {
	parse func(params json.RawMessage, condition *where.Condition) (*request, error)

	// index is the field that numbers its events within a block, if there are
	// several, and order gives the place of the event that has a number.
	index string
	order func(eth.Quantity) int64
}

func (r *Relay) eventTypes() map[string]eventType {
	return map[string]eventType{
		"logs":                {r.parseLogs, "logIndex", logOrder},
		"newHeads":            {parseHeads, "", nil},
		"transactionReceipts": {parseReceipts, "transactionIndex", eth.ReceiptOrder},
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

// request is a subscription's params, parsed. A full relay's memory is mostly
// what outlives its requests, so the spec and the options hold no more than they must.
type request struct {
	typeName string
	*spec    // kept by its group
	options  // kept by the subscription

	// key is equal for params that select the same results.
	key string

	// selectors file the group in the index. They may find too much.
	selectors []selector

	// check, if set, asks the mirror node whether the params make sense.
	check func(context.Context) error

	// filter is that of logs.
	filter *eth.Filter

	// condition and names, if set, are what a search finds it by.
	condition *where.Condition
	names     func() []string
}

// spec is what a group needs to know.
type spec struct {
	groupID string // the digest of the key

	// kind is the events to choose from, unless they are those of a watched resource.
	kind    chain.Kind
	narrow  bool
	watched *target

	// queries, if set, returns some that have the mirror node skip logs that
	// cannot match. The group is narrow if one of them could feed it.
	queries func() []mirror.LogQuery

	// hashes is the transactions whose rejection it must hear of, though no list has that.
	hashes []eth.Hash

	// render returns the result for an event, or nil if it does not match.
	render func(*subject) []byte

	// late returns a result as it is sent late to one who has got as far as a place.
	late func(result []byte, furthest place) []byte

	// pack, if set, makes each result an array. It returns how many of the
	// matches go in the first.
	pack func([]match) int

	metrics *metrics.Type
}

func (s *spec) logQueries() []mirror.LogQuery {
	if s.queries == nil {
		return nil
	}
	return s.queries()
}

// selection returns what a feed of the spec's own needs to read.
func (s *spec) selection() chain.Selection {
	selection := chain.Selection{Kind: s.kind, Queries: s.logQueries(), LookedUp: true}
	if len(s.hashes) > 0 {
		selection.Hashes = func() []eth.Hash { return s.hashes }
	}
	return selection
}

func (t eventType) request(_ context.Context, params json.RawMessage) (*request, error) {
	condition, err := parseWhere(params)
	if err != nil {
		return nil, err
	}
	req, err := t.parse(params, condition)
	if err != nil {
		return nil, err
	}
	if condition != nil {
		req.key, req.condition = req.key+" where "+condition.Key(), condition
	}
	req.bounds, err = parseBounds(params, t)
	return req, err
}

// typeNameOf returns the subscription type of an event that can be late, or "".
func typeNameOf(e *event.Event) string {
	switch e.Value.(type) {
	case *eth.Log:
		return "logs"
	case *eth.Receipt:
		return "transactionReceipts"
	}
	return ""
}

// fieldsOf returns what the index finds an event by.
func fieldsOf(e *event.Event) selector {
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
	req.groupID, req.narrow = digest(req.key), req.kind == chain.Logs && len(req.logQueries()) == 1
	return req, nil
}
