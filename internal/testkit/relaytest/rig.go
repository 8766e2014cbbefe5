package relaytest

import (
	"encoding/json"
	"net/http"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/feed"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/parts"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
	"subrelay/internal/source/resource"
	"subrelay/internal/source/simnet"
	"subrelay/internal/types"
	"subrelay/internal/types/filters"
	"subrelay/relay"
)

// The limits of a [Rig].
const (
	RigHeadAge     = 5 * time.Minute
	RigOutageLimit = 10 * time.Minute
)

// Rig is a relay in front of some mirror nodes, which runs until its test ends.
type Rig struct {
	*relay.Relay
	Chain   *chain.Chain
	Filters filters.Source

	t *testing.T
}

// byHost sends a request to the node that has its host.
type byHost map[string]*simnet.Node

func (nodes byHost) RoundTrip(r *http.Request) (*http.Response, error) {
	return nodes[r.URL.Host].Transport().RoundTrip(r)
}

// NewRig is [Setup.NewRig] with nothing set but the fleet, which may be nil.
func NewRig(t *testing.T, mode relay.Mode, fleet chain.Fleet, nodes ...*simnet.Node) *Rig {
	t.Helper()
	return Setup{Fleet: fleet}.NewRig(t, mode, nodes...)
}

// NewRig returns a rig that has polled once. It has the built-in resources, and its own limits.
func (s Setup) NewRig(t *testing.T, mode relay.Mode, nodes ...*simnet.Node) *Rig {
	t.Helper()
	r, hosts := &Rig{t: t}, byHost{}
	for n, node := range nodes {
		hosts[HostOf(n)] = node
	}
	s.Nodes, s.SettleWindow, s.MaxHeadAge = len(nodes), SettleWindow, RigHeadAge
	s.assemble = func(client *mirror.Client, sources parts.Sources, cfg relay.Config, host types.Host) types.Parts {
		var err error
		if sources.Resources, err = resource.Load(nil, resource.Sources{Mirror: client}); err != nil {
			t.Fatal(err)
		}
		all := sources.Parts(cfg, host)
		r.Chain, r.Filters = sources.Chain, filters.Feeds{Feeds: all.Feeds.(*feed.Feeds), Host: host, Limiter: cfg.Limiter, Memory: cfg.Memory}
		return all
	}
	var stop func()
	r.Relay, stop = s.Start(hosts, relay.Config{Mode: mode, OutageLimit: RigOutageLimit})
	t.Cleanup(stop)
	synctest.Wait()
	return r
}

// Subscribe subscribes a new client.
func (r *Rig) Subscribe(name, params string, sink relay.Sink) error {
	_, err := r.Connect("192.0.2.1", nil).Subscribe(r.t.Context(), name, json.RawMessage(params), func(string) relay.Sink { return sink })
	return err
}

// Open is Subscribe for params that must be accepted.
func (r *Rig) Open(name, params string) *Inbox {
	r.t.Helper()
	b := new(Inbox)
	if err := r.Subscribe(name, params, b); err != nil {
		r.t.Fatal(err)
	}
	return b
}

// Call returns the result of a method as JSON, or else its error.
func (r *Rig) Call(method, params string) string {
	handler := r.Chain.Methods()[method]
	if handler == nil {
		handler = r.Methods()[method]
	}
	result, err := handler(r.t.Context(), json.RawMessage(params))
	if err != nil {
		return err.Error()
	}
	if unsent, ok := result.(jsonrpc.Retractable); ok {
		result = unsent.Result
	}
	return string(Encode(result))
}

// pairedRelay is one end of a fleet of two, whose leader never changes.
type pairedRelay struct {
	leads   bool
	updates chan []byte
	muted   *atomic.Bool // updates are lost
}

func (pairedRelay) Joined() bool    { return true }
func (p pairedRelay) Leading() bool { return p.leads }
func (pairedRelay) Want(string)     {}

func (p pairedRelay) Wanted(string) bool { return p.leads }

func (p pairedRelay) Publish(update []byte) {
	if !p.muted.Load() {
		p.updates <- update
	}
}

// NewPair returns a leader and its follower, each with a mirror node of its own.
func (s Setup) NewPair(t *testing.T, ofLeader, ofFollower *simnet.Node) (leader, follower *Rig, muted *atomic.Bool) {
	t.Helper()
	updates, muted := make(chan []byte, 1000), new(atomic.Bool)
	s.Fleet = pairedRelay{true, updates, muted}
	leader = s.NewRig(t, relay.Shared, ofLeader)
	s.Fleet = pairedRelay{false, updates, muted}
	follower = s.NewRig(t, relay.Shared, ofFollower)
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
