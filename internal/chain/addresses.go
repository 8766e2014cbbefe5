package chain

import (
	"context"
	"fmt"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/mirror"
)

const (
	// rememberStranger is short, as the address may be deployed any moment.
	rememberStranger = 5 * time.Second
)

func (c *Chain) emits(ctx context.Context, address eth.Address) (bool, error) {
	return c.emitters.get(ctx, address, func() (bool, time.Duration, error) {
		emits, err := c.mirror.Emits(ctx, address)
		return emits, rememberIf(emits), err
	})
}

// party returns both addresses of an account, given either. If they cannot be
// had, both are the one given.
func (c *Chain) party(ctx context.Context, address eth.Address) (mirror.Party, error) {
	return c.parties.get(ctx, address, func() (party mirror.Party, life time.Duration, err error) {
		party, found := mirror.Party{EVM: address, LongZero: address}, false
		_, err = c.insist(ctx, "account", address.String(), func(ctx context.Context) (err error) {
			party, found, err = c.mirror.Party(ctx, address)
			return err
		})
		return party, rememberIf(found), err
	})
}

func rememberIf(found bool) time.Duration {
	if found {
		return forGood
	}
	return rememberStranger
}

// CheckEmitters returns an error for an address that is neither a contract nor
// a token. One that cannot be checked before ctx ends passes.
func (c *Chain) CheckEmitters(ctx context.Context, addresses []eth.Address) error {
	return lookUp(ctx, len(addresses), func(ctx context.Context, i int) error {
		if emits, err := c.emits(ctx, addresses[i]); err == nil && !emits {
			return fmt.Errorf("address %s is neither a contract nor a token", addresses[i])
		}
		return nil
	})
}
