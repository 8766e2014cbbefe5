package mirror

import (
	"context"
	"encoding/json"
	"errors"
	"net/url"

	"subrelay/internal/eth"
)

// entity is the part of an account, a contract or a token that names it.
type entity struct {
	flaws
	Account    EntityID  `json:"account"`
	ContractID EntityID  `json:"contract_id"`
	TokenID    EntityID  `json:"token_id"`
	EVMAddress Hex       `json:"evm_address"`
	Created    Timestamp `json:"created_timestamp"`

	Deleted json.RawMessage `json:"deleted"` // every entity has it, so it tells one from other JSON

	askedAs string
}

func (e *entity) id() rowID { return identify(e.askedAs) }

func (e *entity) holder() holder { return holder{e.ContractID, e.Created} }

func (e *entity) named() bool { return e.Account != "" || e.ContractID != "" || e.TokenID != "" }
func (e *entity) valid() bool { return e.named() || len(e.EVMAddress) > 0 || e.Deleted != nil }

func (e *entity) inspect(c *Client, req request) {
	e.askedAs = req.id
	e.checkID("account", &e.Account)
	e.checkID("contract_id", &e.ContractID)
	e.checkID("token_id", &e.TokenID)
	e.checkAddress("evm_address", &e.EVMAddress)
	e.require("id", e.named() || len(e.found) > 0)
	c.report(req.route, e)
}

// Emits reports whether address is a contract's or a token's.
func (c *Client) Emits(ctx context.Context, address eth.Address) (bool, error) {
	_, err := c.lookUpHolder(ctx, address)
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
