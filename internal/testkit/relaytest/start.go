// Package relaytest runs a whole relay on simnet, inside a synctest bubble, for the
// tests of the packages that it is made of.
package relaytest

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"sync"
	"time"

	"subrelay/internal/feed"
	"subrelay/internal/parts"
	"subrelay/internal/source/budget"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
	"subrelay/internal/store"
	"subrelay/internal/types"
	"subrelay/metrics"
	"subrelay/ratelimit"
	"subrelay/relay"
)

// The settings of every relay that is started here.
const (
	Interval     = 500 * time.Millisecond
	Timeout      = 2 * time.Second
	SettleWindow = 8 * time.Second
)

// Setup is the settings of what lies under a relay.
type Setup struct {
	Nodes        int // mirror nodes, which differ in their hosts
	SettleWindow time.Duration
	MaxHeadAge   time.Duration
	Fleet        chain.Fleet
	Sources      parts.Sources // but for the chain

	// More, if set, gives [parts.Sources.More] once there is a chain.
	More func(*chain.Chain) []feed.Type

	assemble func(*mirror.Client, parts.Sources, relay.Config, types.Host) types.Parts
}

// HostOf returns the host of a mirror node.
func HostOf(node int) string { return fmt.Sprintf("node%d.invalid", node) }

// Start is [Setup.Start] with one mirror node.
func Start(upstream http.RoundTripper, cfg relay.Config) (r *relay.Relay, stop func()) {
	return StartWith(parts.Sources{}, upstream, cfg)
}

// StartWith is [Start] with some of the sources given.
func StartWith(sources parts.Sources, upstream http.RoundTripper, cfg relay.Config) (r *relay.Relay, stop func()) {
	return Setup{Nodes: 1, SettleWindow: SettleWindow, Sources: sources}.Start(upstream, cfg)
}

// Start runs a relay until stop is called. It fills in the parts that cfg lacks.
func (s Setup) Start(upstream http.RoundTripper, cfg relay.Config) (r *relay.Relay, stop func()) {
	var urls []*url.URL
	for n := range s.Nodes {
		urls = append(urls, &url.URL{Scheme: "http", Host: HostOf(n)})
	}
	client := mirror.New(mirror.Config{
		URLs: urls, Log: slog.New(slog.DiscardHandler),
		Timeout: Timeout, SettleWindow: s.SettleWindow, Budget: budget.New(cfg.RequestRate), Transport: upstream,
		Observe: func(string, int, time.Duration) {},
	})
	s.Sources.Chain = chain.New(client, chain.Config{PollInterval: Interval, SettleWindow: s.SettleWindow, Fleet: s.Fleet, MaxHeadAge: s.MaxHeadAge})
	cfg.Log, cfg.PollInterval = slog.New(slog.DiscardHandler), Interval
	if cfg.Metrics == nil {
		cfg.Metrics = metrics.New("test", "test")
	}
	if cfg.Limiter == nil {
		cfg.Limiter = ratelimit.NewMemory(ratelimit.Limits{})
	}
	if s.Sources.Store == nil {
		s.Sources.Store = &store.Store{} // never asked, since nothing in it expires
	}
	if cfg.BatchSize == 0 {
		cfg.BatchSize = 20
	}
	if s.More != nil {
		s.Sources.More = s.More(s.Sources.Chain)
	}
	cfg.Parts = s.Sources.Parts
	if s.assemble != nil {
		cfg.Parts = func(cfg relay.Config, host types.Host) types.Parts { return s.assemble(client, s.Sources, cfg, host) }
	}
	r = relay.New(cfg)

	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { r.Run(ctx) })
	return r, func() { cancel(); running.Wait() }
}

// Encode returns a value as JSON.
func Encode(value any) []byte {
	text, err := json.Marshal(value)
	if err != nil {
		panic(err) // a mistake in the test
	}
	return text
}
