package chain

import (
	"context"
	"fmt"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/source/mirror"
)

const (
	// rememberStranger is short, as the address may be deployed any moment.
	rememberStranger = 5 * time.Second

	// How often an awaited stranger is looked up, and how long all who await it
	// share the answer.
	recheckEvery = time.Second
	shareRecheck = recheckEvery / 2

	// earlyRechecksPerSecond bounds the lookups of all awaited strangers
	// together, apart from the last of each wait.
	earlyRechecksPerSecond = 4
)

func (c *Chain) emits(ctx context.Context, address eth.Address) (bool, error) {
	return c.emitters.Get(ctx, address, func() (bool, time.Duration, error) {
		emits, err := c.mirror.Emits(ctx, address)
		return emits, rememberIf(emits), err
	})
}

// party returns both addresses of an account, given either. If they cannot be
// had, both are the one given.
func (c *Chain) party(ctx context.Context, address eth.Address) (mirror.Party, error) {
	return c.parties.Get(ctx, address, func() (party mirror.Party, life time.Duration, err error) {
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

// StrangerError is about an address that is neither a contract nor a token.
type StrangerError struct{ Address eth.Address }

func (e *StrangerError) Error() string {
	return fmt.Sprintf("address %s is neither a contract nor a token", e.Address)
}

// CheckEmitters returns a [*StrangerError] for an address that is neither a
// contract nor a token. One that cannot be checked before ctx ends passes.
func (c *Chain) CheckEmitters(ctx context.Context, addresses []eth.Address) error {
	return lookUp(ctx, len(addresses), func(ctx context.Context, i int) error {
		if emits, err := c.emits(ctx, addresses[i]); err == nil && !emits {
			return &StrangerError{addresses[i]}
		}
		return nil
	})
}

// AwaitEmitter reports whether a stranger turns out to be a contract or a token.
// It looks for the last time at until, or now if that has passed.
func (c *Chain) AwaitEmitter(ctx context.Context, address eth.Address, until time.Time) bool {
	for {
		if sleep(ctx, min(recheckEvery, time.Until(until))) != nil {
			return false
		}
		if emits, _ := c.emitters.Peek(address); emits {
			return true
		}
		if !time.Now().Before(until) {
			return c.recheck(ctx, address)
		}
		if c.earlyRechecks.Allow() && c.recheck(ctx, address) {
			return true
		}
	}
}

// recheck looks up an address that is remembered as a stranger. If that fails,
// it is still one.
func (c *Chain) recheck(ctx context.Context, address eth.Address) bool {
	emits, _ := c.rechecks.Get(ctx, address, func() (bool, time.Duration, error) {
		emits, err := c.mirror.Emits(ctx, address)
		return emits, shareRecheck, err
	})
	if emits {
		c.emitters.Put(address, true, forGood)
	}
	return emits
}
