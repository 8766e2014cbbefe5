package relay

import (
	"context"
	"encoding/json"
	"errors"

	"subrelay/internal/chain"
	"subrelay/internal/eth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/mirror"
)

func (r *Relay) parseLogs(raw json.RawMessage) (*spec, error) {
	var params struct {
		eth.FilterParams
		eth.RangeParams
	}
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	filter, err := params.Filter()
	if err != nil {
		return nil, err
	}
	blocks, err := params.Range()
	if err != nil {
		return nil, err
	}
	if blocks.From > 0 || blocks.To != eth.Latest {
		return nil, errors.New("fromBlock and toBlock: a subscription is live only")
	}

	s := &spec{
		key:       keyOf(filter),
		kind:      chain.Logs,
		selectors: []selector{logSelector(&filter)},
		render: func(e *chain.Event) []byte {
			if !filter.Match(e.Value.(*eth.Log)) {
				return nil
			}
			return e.JSON()
		},
	}
	if mirror.QueryFor(&filter).Narrow() {
		s.narrow = func() chain.Reader { return r.cfg.Chain.Query(mirror.QueryFor(&filter)) }
	}
	if r.cfg.ValidateAddresses && len(filter.Addresses) > 0 {
		s.check = func(ctx context.Context) error { return r.cfg.Chain.CheckEmitters(ctx, filter.Addresses) }
	}
	return s, nil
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
