package chain

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"subrelay/internal/eth"
	"subrelay/internal/mirror"
)

const (
	checkTimeout     = 2 * time.Second
	checksAtOnce     = 8
	knownEmitters    = 50_000
	rememberEmitter  = 24 * time.Hour
	rememberStranger = 5 * time.Second // it may be deployed any moment
)

// emitters knows which addresses can have logs.
type emitters struct {
	mirror *mirror.Client
	known  *cache[eth.Address, bool]
}

func newEmitters(client *mirror.Client) *emitters {
	return &emitters{client, newCache[eth.Address, bool](knownEmitters)}
}

func (e *emitters) emits(ctx context.Context, address eth.Address) (bool, error) {
	return e.known.get(ctx, address, func() (bool, time.Duration, error) {
		emits, err := e.mirror.Emits(ctx, address)
		if emits {
			return true, rememberEmitter, nil
		}
		return false, rememberStranger, err
	})
}

// CheckEmitters returns an error for an address that is neither a contract nor
// a token. One that cannot be checked in time passes: a wrong refusal kills an
// ethers process, while a wrong pass costs nothing.
func (c *Chain) CheckEmitters(ctx context.Context, addresses []eth.Address) error {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	checks, ctx := errgroup.WithContext(ctx)
	checks.SetLimit(checksAtOnce)
	for _, address := range addresses {
		checks.Go(func() error {
			if emits, err := c.emitters.emits(ctx, address); err == nil && !emits {
				return fmt.Errorf("address %s is neither a contract nor a token", address)
			}
			return nil
		})
	}
	return checks.Wait()
}
