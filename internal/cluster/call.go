package cluster

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	// Patient is how long Redis may take before a call has failed.
	Patient = 2 * time.Second

	logFailureEvery = 10 * time.Second
)

// ErrDown is the error of a call that was not made.
var ErrDown = errors.New("no connection to Redis")

// ErrFull is the error of a call that Redis has refused for want of memory.
var ErrFull = errors.New("no memory is left in Redis (maxmemory)")

// link is what the heartbeats have found. No other call changes it, so one that
// is slow or refused does not take a relay out of its fleet.
type link int

const (
	untried link = iota
	up
	down
)

// Joined reports whether Redis is answering.
func (f *Fleet) Joined() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.link == up
}

// Call runs do unless Redis is down.
func Call[T any](f *Fleet, timeout time.Duration, do func(context.Context, redis.Cmdable) (T, error)) (T, error) {
	return call(context.Background(), f, timeout, do)
}

func call[T any](ctx context.Context, f *Fleet, timeout time.Duration, do func(context.Context, redis.Cmdable) (T, error)) (value T, err error) {
	if !f.Joined() {
		return value, ErrDown
	}
	if value, err = attempt(ctx, f, timeout, do); err != nil && ctx.Err() == nil && f.Joined() {
		f.logFailure.Do(func() { f.log.Warn("a call to Redis failed", "error", err) })
	}
	return value, err
}

type outcome[T any] struct {
	value T
	err   error
}

// attempt returns within timeout, even where the client library waits on a
// lock, as it does while it looks for a master.
func attempt[T any](ctx context.Context, f *Fleet, timeout time.Duration, do func(context.Context, redis.Cmdable) (T, error)) (value T, err error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	done := make(chan outcome[T], 1)
	go func() {
		value, err := do(ctx, f.client)
		done <- outcome[T]{value, err}
	}()
	select {
	case got := <-done:
		if got.err != nil && strings.Contains(got.err.Error(), "OOM command not allowed") { // Redis 6 wraps a script's error
			return got.value, ErrFull
		}
		return got.value, got.err
	case <-ctx.Done():
		return value, errors.New("no answer from Redis in " + timeout.String())
	}
}
