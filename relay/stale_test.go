package relay_test

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/feed"
	"subrelay/internal/parts"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
	"subrelay/internal/source/resource"
	"subrelay/internal/source/simnet"
	"subrelay/internal/store"
	"subrelay/internal/types"
	"subrelay/internal/types/filters"
	"subrelay/metrics"
	"subrelay/ratelimit"
	"subrelay/relay"
)

const (
	rigHeadAge     = 5 * time.Minute
	rigOutageLimit = 10 * time.Minute
)

// rig is a relay in front of some mirror nodes, which runs until its test ends.
type rig struct {
	*relay.Relay
	t       *testing.T
	chain   *chain.Chain
	filters filters.Source
}

// byPlace sends a request to the node whose place in the list is its host.
type byPlace []*simnet.Node

func (nodes byPlace) RoundTrip(r *http.Request) (*http.Response, error) {
	place, _ := strconv.Atoi(strings.TrimSuffix(r.URL.Host, ".invalid"))
	return nodes[place].Transport().RoundTrip(r)
}

func newRig(t *testing.T, mode relay.Mode, fleet chain.Fleet, nodes ...*simnet.Node) *rig {
	t.Helper()
	log := slog.New(slog.DiscardHandler)
	cfg := mirror.Config{Log: log, Timeout: timeout, SettleWindow: settleWindow, Transport: byPlace(nodes), Observe: func(string, int, time.Duration) {}}
	for place := range nodes {
		cfg.URLs = append(cfg.URLs, &url.URL{Scheme: "http", Host: strconv.Itoa(place) + ".invalid"})
	}
	client := mirror.New(cfg)
	resources, err := resource.Load(nil, resource.Sources{Mirror: client})
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{t: t, chain: chain.New(client, chain.Config{PollInterval: interval, SettleWindow: settleWindow, MaxHeadAge: rigHeadAge, Fleet: fleet})}
	limiter, sources := ratelimit.NewMemory(ratelimit.Limits{}), parts.Sources{Chain: r.chain, Store: &store.Store{}, Resources: resources}
	assemble := func(cfg relay.Config, host types.Host) types.Parts {
		all := sources.Parts(cfg, host)
		r.filters = filters.Feeds{Feeds: all.Feeds.(*feed.Feeds), Host: host, Limiter: limiter}
		return all
	}
	r.Relay = relay.New(relay.Config{
		Parts: assemble, Limiter: limiter,
		Metrics: metrics.New("test", "test"), Log: log, Mode: mode, PollInterval: interval, BatchSize: 20, OutageLimit: rigOutageLimit,
	})
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { r.Run(ctx) })
	t.Cleanup(func() {
		cancel()
		running.Wait()
	})
	synctest.Wait()
	return r
}

// pairedRelay is one end of a fleet of two, whose leader never changes.
type pairedRelay struct {
	leads   bool
	updates chan []byte
	muted   *atomic.Bool // updates are lost
}

func (pairedRelay) Joined() bool         { return true }
func (p pairedRelay) Leading() bool      { return p.leads }
func (pairedRelay) Want(string)          {}
func (p pairedRelay) Wanted(string) bool { return p.leads }

func (p pairedRelay) Publish(update []byte) {
	if !p.muted.Load() {
		p.updates <- update
	}
}

// newPair returns a leader and its follower, each with a mirror node of its own.
func newPair(t *testing.T, ofLeader, ofFollower *simnet.Node) (leader, follower *rig, muted *atomic.Bool) {
	t.Helper()
	updates, muted := make(chan []byte, 1000), new(atomic.Bool)
	leader = newRig(t, relay.Shared, pairedRelay{true, updates, muted}, ofLeader)
	follower = newRig(t, relay.Shared, pairedRelay{false, updates, muted}, ofFollower)
	go func() {
		for {
			select {
			case update := <-updates:
				follower.Absorb(update)
			case <-t.Context().Done():
				return
			}
		}
	}()
	return leader, follower, muted
}

func (r *rig) try(name, params string) (*inbox, error) {
	b := new(inbox)
	_, err := r.Connect("192.0.2.1", nil).Subscribe(r.t.Context(), name, json.RawMessage(params), func(string) relay.Sink { return b })
	return b, err
}

func (r *rig) open(name, params string) *inbox {
	r.t.Helper()
	b, err := r.try(name, params)
	if err != nil {
		r.t.Fatal(err)
	}
	return b
}

// call returns the result of a method as JSON, or else its error.
func (r *rig) call(method, params string) string {
	handler := r.chain.Methods()[method]
	if handler == nil {
		handler = r.Methods()[method]
	}
	result, err := handler(r.t.Context(), json.RawMessage(params))
	if err != nil {
		return err.Error()
	}
	return string(encode(result))
}

// holds checks the count of results, and a word of the one abort. With no word there must be none.
func (b *inbox) holds(t *testing.T, count int, word string) {
	t.Helper()
	results, aborts := b.read()
	if len(results) != count || len(aborts) != min(1, len(word)) || !strings.Contains(strings.Join(aborts, ""), word) {
		t.Errorf("got %d results and the aborts %q; want %d and %q", len(results), aborts, count, word)
	}
}

func TestAStaleHeadIsAnOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := newNode()
		account := node.AddAccount("")
		leader, follower, _ := newPair(t, node, node.Replica())
		var heads, watches []*inbox
		for _, r := range []*rig{leader, follower} {
			heads = append(heads, r.open("newHeads", "{}"))
			watches = append(watches, r.open("resource", `{"resourceType":"account","resourceId":"`+account.ID+`"}`))
		}
		expect := func(syncing, abort string) {
			t.Helper()
			for i, r := range []*rig{leader, follower} {
				if got, err := r.call("eth_syncing", "[]"), r.chain.Err(); !strings.HasPrefix(got, syncing) || (err == nil) != (syncing == "false") {
					t.Errorf("relay %d: eth_syncing gives %s, and readiness %v", i, got, err)
				}
				heads[i].holds(t, 0, abort)
				watches[i].holds(t, 1, abort)
			}
		}
		time.Sleep(rigHeadAge - time.Second)
		expect("false", "")
		time.Sleep(rigOutageLimit)
		expect(`{"startingBlock":"0x0","currentBlock":"0x0","highestBlock":"0x1c1"}`, "")
		time.Sleep(2 * time.Second)
		expect("{", "MIRROR_NODE_MAX_HEAD_AGE")
		node.Mine()
		time.Sleep(time.Second)
		expect("false", "MIRROR_NODE_MAX_HEAD_AGE")
	})
}
