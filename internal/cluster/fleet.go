package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
	"golang.org/x/time/rate"
)

// Config says where a fleet meets.
type Config struct {
	URL, Password string
	Prefix        string
	ChainID       uint64
	Log           *slog.Logger

	// AskTimeout is how long [AskOrGiveUp] waits. The default is 200 ms.
	AskTimeout time.Duration
}

// Fleet is one relay's part in a fleet.
type Fleet struct {
	client   redis.UniversalClient
	id       string
	prefix   string
	log      *slog.Logger
	updates  chan []byte   // waiting to be published
	arrival  chan struct{} // another relay has joined
	joinedAt string        // the id of the last message before it joined

	askTimeout time.Duration
	questions  questions
	logFailure rate.Sometimes

	mu    sync.Mutex
	link  link
	state standing
	wants map[string]bool // since the last heartbeat

	cutOffSince time.Time // zero while messages can be read
}

// New returns a relay's part in a fleet, which begins with [Fleet.Join].
func New(cfg Config) (*Fleet, error) {
	client, err := newClient(cfg.URL, cfg.Password)
	if err != nil {
		return nil, err
	}
	return &Fleet{
		client: client, id: rand.Text(), prefix: fmt.Sprintf("%s:%d:", cfg.Prefix, cfg.ChainID), log: cfg.Log,
		updates: make(chan []byte, maxUnpublished), arrival: make(chan struct{}, 1), wants: map[string]bool{},
		askTimeout: cmp.Or(cfg.AskTimeout, defaultAskTimeout), logFailure: rate.Sometimes{Interval: logFailureEvery},
	}, nil
}

// Join makes the first heartbeat, so that a relay is in the fleet before its
// first client comes. If that fails, [Fleet.Run] tries again.
func (f *Fleet) Join() {
	f.heartbeat(false)
	f.joinedAt, _ = f.mark(context.Background(), "")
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
	tasks.Go(func() { f.followMessages(ctx, m) })
}

// Close ends the connections to Redis.
func (f *Fleet) Close() error { return f.client.Close() }

// ID returns this relay's name in the fleet, which is new at each start.
func (f *Fleet) ID() string { return f.id }

// Key returns the key of name. In a Redis Cluster, one script can use the keys
// that have the same part in braces.
func (f *Fleet) Key(name string) string { return f.prefix + name }
