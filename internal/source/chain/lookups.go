package chain

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

const lookupsAtOnce = 8

// lookUp calls do for 0 to n-1, several at a time, and returns the first error.
// A panic is passed on to the caller's goroutine, where a request can contain it.
func lookUp(ctx context.Context, n int, do func(ctx context.Context, i int) error) error {
	var panicked atomic.Pointer[error]
	lookups, ctx := errgroup.WithContext(ctx)
	lookups.SetLimit(lookupsAtOnce)
	for i := range n {
		lookups.Go(func() (err error) {
			defer func() {
				if cause := recover(); cause != nil {
					err = fmt.Errorf("%v\n%s", cause, debug.Stack())
					panicked.Store(new(err))
				}
			}()
			return do(ctx, i)
		})
	}
	err := lookups.Wait()
	if cause := panicked.Load(); cause != nil {
		panic(*cause)
	}
	return err
}
