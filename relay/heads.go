package relay

import (
	"encoding/json"

	"subrelay/internal/eth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match/where"
	"subrelay/internal/source/chain"
)

func parseHeads(raw json.RawMessage, condition *where.Condition) (*request, error) {
	var params struct {
		IncludeTransactions bool `json:"includeTransactions,omitempty"`
	}
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	s := &spec{
		kind: chain.Heads,
		render: func(e *subject) []byte {
			switch e.Value.(type) {
			case *eth.Header, *eth.Block[*eth.Transaction]:
				return e.asIs().meeting(condition)
			}
			return nil
		},
	}
	if params.IncludeTransactions {
		s.kind = chain.Blocks
	}
	return &request{spec: s, key: keyOf(params), selectors: []selector{{}}}, nil
}
