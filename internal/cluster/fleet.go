package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
)

// The timeouts of calls.
const (
	Quick   = 200 * time.Millisecond // for one that a relay can do without
	Patient = 2 * time.Second        // for one whose failure a client would see
)

// ErrDown is the error of a call that was not made.
var ErrDown = errors.New("no connection to Redis")

// Config says where a fleet meets.
type Config struct {
	URL, Password string
	Prefix        string
	ChainID       uint64
	Log           *slog.Logger
}

// Fleet is one relay's part in a fleet.
type Fleet struct {
	client   redis.UniversalClient
	id       string
	prefix   string
	log      *slog.Logger
	updates  chan []byte // waiting to be published
	joinedAt string      // the id of the last message before it joined

	mu    sync.Mutex
	link  link
	state standing
	wants map[string]bool // since the last heartbeat
}

type link int

const (
	untried link = iota
	up
	down
)

// New returns a relay's part in a fleet, which it joins in [Fleet.Run].
func New(cfg Config) (*Fleet, error) {
	client, err := newClient(cfg.URL, cfg.Password)
	if err != nil {
		return nil, err
	}
	return &Fleet{
		client: client, id: rand.Text(), prefix: fmt.Sprintf("%s:%d:", cfg.Prefix, cfg.ChainID), log: cfg.Log,
		updates: make(chan []byte, maxUnpublished), wants: map[string]bool{},
	}, nil
}

// Member is the relay, as its fleet sees it.
type Member interface {
	// FitToLead reports whether it could follow the chain for all.
	FitToLead() bool

	// Absorb takes an update that the leader has published.
	Absorb(update []byte)

	// Receive takes the next message, and Missed says that some may be lost.
	Receive(message []byte)
	Missed()
}

// Run takes part in the fleet until ctx ends.
func (f *Fleet) Run(ctx context.Context, m Member) {
	var tasks sync.WaitGroup
	defer tasks.Wait()
	tasks.Go(func() { f.keepBeating(ctx, m.FitToLead) })
	tasks.Go(func() { f.keepPublishing(ctx) })
	tasks.Go(func() { f.followUpdates(ctx, m) })
	tasks.Go(func() { f.followMessages(ctx, m, f.joinedAt) })
}

// Close ends the connections to Redis.
func (f *Fleet) Close() error { return f.client.Close() }

// ID returns this relay's name in the fleet, which is new at each start.
func (f *Fleet) ID() string { return f.id }

// Key returns the key of name. In a Redis Cluster, one script can use the keys
// that have the same part in braces.
func (f *Fleet) Key(name string) string { return f.prefix + name }

// Joined reports whether Redis is answering.
func (f *Fleet) Joined() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.link == up
}

// Call runs do unless Redis is down, and takes any error to mean that it is.
func Call[T any](f *Fleet, timeout time.Duration, do func(context.Context, redis.Cmdable) (T, error)) (T, error) {
	if !f.Joined() {
		var none T
		return none, ErrDown
	}
	return attempt(f, timeout, do)
}

// attempt returns within timeout, even where the client library waits on a
// lock, as it does while it looks for a master.
func attempt[T any](f *Fleet, timeout time.Duration, do func(context.Context, redis.Cmdable) (T, error)) (T, error) {
	type outcome struct {
		value T
		err   error
	}
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	done := make(chan outcome, 1)
	go func() {
		value, err := do(ctx, f.client)
		done <- outcome{value, err}
	}()
	var got outcome
	select {
	case got = <-done:
	case <-ctx.Done():
		got.err = fmt.Errorf("no answer from Redis in %v", timeout)
	}
	if got.err != nil {
		f.note(down, got.err)
	}
	return got.value, got.err
}

func (f *Fleet) note(state link, cause error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case state == f.link:
	case state == up:
		f.log.Info("joined the fleet on Redis")
	default:
		f.log.Warn("Redis is not answering; carrying on alone", "error", cause)
	}
	f.link = state
}
