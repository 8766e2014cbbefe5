package mirror

import (
	"context"
	"errors"

	"subrelay/internal/eth"
)

// entity is the part of a contract or a token that identifies it.
type entity struct {
	ContractID EntityID `json:"contract_id"`
	TokenID    EntityID `json:"token_id"`
}

func (e entity) valid() bool { return e.ContractID != "" || e.TokenID != "" }

// Emits reports whether address is a contract's or a token's.
func (c *Client) Emits(ctx context.Context, address eth.Address) (bool, error) {
	_, _, err := get[entity](ctx, c, request{route: "contracts/{id}", path: "contracts/" + address.String()})
	if errors.Is(err, ErrNotFound) && address.IsLongZero() { // a token has no other address
		_, _, err = get[entity](ctx, c, request{route: "tokens/{id}", path: "tokens/" + address.String()})
	}
	if errors.Is(err, ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}
