package relay

import (
	"context"
	"encoding/json"
	"fmt"

	"subrelay/internal/eth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match/where"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
)

func (r *Relay) parseLogs(raw json.RawMessage, condition *where.Condition) (*request, error) {
	var params struct {
		eth.FilterParams
		Event json.RawMessage `json:"event"`
	}
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	filter, err := params.Filter()
	if err != nil {
		return nil, err
	}
	events, err := parseDecoding(params.Event)
	if err != nil {
		return nil, err
	}
	if err := events.restrict(&filter); err != nil {
		return nil, err
	}

	req := &request{
		filter:    &filter,
		key:       keyOf(filter) + events.key(),
		selectors: []selector{logSelector(&filter)},
		names:     func() []string { return append(namesOf(filter.Addresses), namesOf(filter.Topics...)...) },
	}
	req.spec = &spec{
		kind:    chain.Logs,
		queries: func() []mirror.LogQuery { return mirror.QueriesFor(&filter) },
		late: func(result []byte, furthest place) []byte {
			return markLate(result, fmt.Sprintf(`{"blockNumber":"%#x","logIndex":"%#x"}`, furthest.block, furthest.index))
		},
		render: func(e *subject) []byte {
			if log, ok := e.Value.(*eth.Log); ok && filter.Match(log) {
				return events.form(e, log).meeting(condition)
			}
			return nil
		},
	}
	if r.cfg.ValidateAddresses && len(filter.Addresses) > 0 {
		req.check = func(ctx context.Context) error { return r.cfg.Chain.CheckEmitters(ctx, filter.Addresses) }
	}
	return req, nil
}

// A log's fields in the index are its address, then its topics.

func logSelector(f *eth.Filter) selector {
	s := selector{addressValues(f.Addresses...)}
	for i, topics := range f.Topics {
		s[1+i] = topics
	}
	return s
}

func logFields(log *eth.Log) selector {
	s := selector{addressValues(log.Address, log.LongZero)}
	for i := range min(len(log.Topics), eth.MaxTopics) {
		s[1+i] = log.Topics[i : i+1]
	}
	return s
}
