package mirror

import (
	"context"
	"errors"
	"net/url"

	"subrelay/internal/eth"
)

// entity is the part of an account, a contract or a token that names it.
type entity struct {
	Account    EntityID `json:"account"`
	ContractID EntityID `json:"contract_id"`
	TokenID    EntityID `json:"token_id"`
	EVMAddress Hex      `json:"evm_address"`
}

func (e entity) valid() bool { return e.Account != "" || e.ContractID != "" || e.TokenID != "" }

// Emits reports whether address is a contract's or a token's.
func (c *Client) Emits(ctx context.Context, address eth.Address) (bool, error) {
	_, err := lookup[entity](ctx, c, "contracts/{id}", address.String(), nil)
	if errors.Is(err, ErrNotFound) && address.IsLongZero() { // a token has no other address
		_, err = lookup[entity](ctx, c, "tokens/{id}", address.String(), nil)
	}
	if errors.Is(err, ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}

// Party is an account or a contract, by both of its addresses. They are equal
// if it has no EVM address of its own.
type Party struct{ EVM, LongZero eth.Address }

// Party returns both addresses of the account that has the given one. If there
// is no such account, both are the one given, and found is false.
func (c *Client) Party(ctx context.Context, address eth.Address) (p Party, found bool, err error) {
	p = Party{address, address}
	got, err := lookup[entity](ctx, c, "accounts/{id}", address.String(), url.Values{"transactions": {"false"}})
	if err != nil {
		if isRefusal(err) {
			err = nil
		}
		return p, false, err
	}
	if len(got.EVMAddress) > 0 {
		p.EVM = got.EVMAddress.Address()
	}
	if longZero, ok := got.Account.LongZero(); ok {
		p.LongZero = longZero
	}
	return p, true, nil
}

type feeList struct {
	Fees []struct {
		Gas  uint64 `json:"gas"`
		Type string `json:"transaction_type"`
	} `json:"fees"`
}

func (l feeList) valid() bool { return l.Fees != nil }

// GasPrice returns the price of gas at a time, or today's for the time 0. It
// is 0 if the node has none.
func (c *Client) GasPrice(ctx context.Context, at Timestamp) (tinybars uint64, err error) {
	query := url.Values{}
	if at != 0 {
		query.Set("timestamp", "lte:"+at.String())
	}
	got, err := lookup[feeList](ctx, c, "network/{id}", "fees", query)
	for _, fee := range got.Fees {
		if fee.Type == "EthereumTransaction" {
			return fee.Gas, nil
		}
	}
	return 0, err
}
