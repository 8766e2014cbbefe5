package relay

import (
	"context"
	"errors"
	"time"

	"golang.org/x/sync/errgroup"

	"subrelay/internal/types"
)

const (
	// checkTimeout bounds the lookups of a subscribe. What cannot be checked in
	// time passes, since a wrong refusal kills an ethers process.
	checkTimeout = 2 * time.Second
	checksAtOnce = 8

	// notYetWait is how long what is not there yet, such as a new contract, is looked for.
	notYetWait = 3 * time.Second
)

// check makes the lookups of the requests, and returns one that is refused. It
// awaits what is not there yet one at a time, since one that stays away settles it.
func check(ctx context.Context, requests []*types.Request) (int, error) {
	until := time.Now().Add(notYetWait)
	looking, cancel := context.WithDeadline(ctx, until.Add(checkTimeout))
	defer cancel()
	for looking.Err() == nil {
		i, err := checkOnce(ctx, requests)
		notYet, ok := errors.AsType[*types.NotYetError](err)
		if !ok {
			return i, err
		}
		if looking.Err() == nil && !notYet.Await(looking, until) {
			return i, err
		}
	}
	return -1, ctx.Err()
}

// checkOnce returns the first request that is refused for good, or else the
// first that is refused for now.
func checkOnce(ctx context.Context, requests []*types.Request) (int, error) {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	refusals := make([]error, len(requests))
	var checks errgroup.Group
	checks.SetLimit(checksAtOnce)
	for i, req := range requests {
		if req.Check != nil {
			checks.Go(func() error {
				refusals[i] = req.Check(ctx)
				return nil
			})
		}
	}
	_ = checks.Wait() // the errors are in refusals
	for i, err := range refusals {
		if _, mayPass := errors.AsType[*types.NotYetError](err); err != nil && !mayPass {
			return i, err
		}
	}
	for i, err := range refusals {
		if err != nil {
			return i, err
		}
	}
	return -1, nil
}
