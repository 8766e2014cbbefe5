package relay

import (
	"encoding/json"

	"subrelay/internal/chain"
	"subrelay/internal/jsonrpc"
)

func (r *Relay) parseHeads(raw json.RawMessage) (*spec, error) {
	var params struct {
		IncludeTransactions bool `json:"includeTransactions,omitempty"`
	}
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	s := &spec{
		key:       keyOf(params),
		kind:      chain.Heads,
		selectors: []selector{{}},
		render:    (*chain.Event).JSON,
	}
	if params.IncludeTransactions {
		s.kind = chain.Blocks
	}
	return s, nil
}
