package relay_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"regexp"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/parts"
	"subrelay/internal/source/budget"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
	"subrelay/internal/source/resource"
	"subrelay/internal/source/simnet"
	"subrelay/internal/store"
	"subrelay/metrics"
	"subrelay/ratelimit"
	"subrelay/relay"
)

// endingBeat is the unit of all times here, so that many things happen in one instant.
const endingBeat = 100 * time.Millisecond

// endingRig is a whole relay. It is also the relay's limiter, and its store's backend.
type endingRig struct {
	*relay.Relay
	store.Backend
	t       *testing.T
	node    *simnet.Node
	metrics *metrics.Metrics

	subscriptions, replays atomic.Int64
	results, aborts        atomic.Int64
	storeDelay             atomic.Int64
}

func newEndingRig(t *testing.T, ttl time.Duration) *endingRig {
	r := &endingRig{t: t, node: simnet.New(), metrics: metrics.New("test", "test")}
	log := slog.New(slog.DiscardHandler)
	client := mirror.New(mirror.Config{
		URLs: []*url.URL{{Scheme: "http", Host: "node.invalid"}}, Transport: r.node.Transport(), Log: log,
		Timeout: time.Second, SettleWindow: time.Second, Budget: budget.New(0), Observe: func(string, int, time.Duration) {},
	})
	file := store.NewBolt(filepath.Join(t.TempDir(), "stored.db"))
	r.Backend = file
	sources := parts.Sources{
		Chain:     chain.New(client, chain.Config{PollInterval: endingBeat, SettleWindow: time.Second}),
		Store:     &store.Store{Backend: r, TTL: time.Hour},
		Resources: resource.Types{"invoice": {Name: "invoice", Published: true}},
	}
	r.Relay = relay.New(relay.Config{
		Parts: sources.Parts, Limiter: r, Metrics: r.metrics, Log: log, PollInterval: endingBeat, BatchSize: 20, TTL: ttl,
	})
	var running sync.WaitGroup
	running.Go(func() { r.Run(t.Context()) })
	t.Cleanup(func() {
		running.Wait()
		file.Close()
	})
	return r
}

func (r *endingRig) Acquire(_ context.Context, kind ratelimit.Kind, _ string, n int) error {
	r.Release(kind, "", -n)
	return nil
}

func (r *endingRig) Release(kind ratelimit.Kind, _ string, n int) {
	held := &r.subscriptions
	if kind == ratelimit.Replay {
		held = &r.replays
	}
	if held.Add(int64(-n)) < 0 {
		r.t.Errorf("a slot of kind %v came back twice", kind)
	}
}

func (*endingRig) Allow(context.Context, string) error { return nil }

func (r *endingRig) Get(ids ...string) ([][]byte, error) {
	time.Sleep(time.Duration(r.storeDelay.Load()))
	return r.Backend.Get(ids...)
}

// call returns nil if the method fails.
func (r *endingRig) call(method, params string, args ...any) any {
	result, err := r.Methods()[method](r.t.Context(), fmt.Appendf(nil, params, args...))
	if err != nil {
		return nil
	}
	return result
}

func (r *endingRig) record() string {
	created, _ := r.call("relay_createSubscription", `[{"filters":[{"type":"newHeads"},{"type":"logs"}]}]`).(store.Definition)
	return created.ID
}

const endingUser = `"scope":"USER","userId":"alice"`

func (r *endingRig) grant(whom string) error {
	_, err := r.Grant(r.t.Context(), json.RawMessage(`{"resourceType":"invoice","resourceId":"1","state":{},`+whom+`}`))
	return err
}

// endingPeer is a client whose sinks fail the test if anything follows their end.
type endingPeer struct {
	*relay.Client
	rig    *endingRig
	closed atomic.Bool
	told   func() // is called on each abort, if set

	mu    sync.Mutex
	sinks map[string]*endingSink
}

func (r *endingRig) connect() *endingPeer {
	p := &endingPeer{rig: r, sinks: map[string]*endingSink{}}
	p.Client = r.Connect("192.0.2.1", p)
	return p
}

func (p *endingPeer) Open(id string) relay.Sink {
	s := &endingSink{peer: p}
	s.hear("its opening", false)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.sinks[id] = s
	return s
}

func (*endingPeer) Announce(relay.Sink, any) {}

func (p *endingPeer) signIn(life time.Duration) {
	if err := p.Authenticate(&auth.Identity{User: auth.User{ID: "alice"}, Expires: time.Now().Add(life)}); err != nil {
		p.rig.t.Error(err)
	}
}

func (p *endingPeer) anyID() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	for id, s := range p.sinks {
		if !s.ended.Load() {
			return id
		}
	}
	return ""
}

// hangUp also checks that each subscription was open until then, or has been told.
func (p *endingPeer) hangUp() {
	open := p.Close()
	p.closed.Store(true)
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, id := range open {
		if s := p.sinks[id]; s == nil || s.ended.Swap(true) {
			p.rig.t.Error("a subscription that Close ended has no sink, or was told of an end")
		}
	}
	for _, s := range p.sinks {
		if !s.ended.Load() {
			p.rig.t.Error("a subscription had ended, and its sink was not told")
		}
	}
}

type endingSink struct {
	peer  *endingPeer
	ended atomic.Bool
}

func (s *endingSink) hear(what string, ends bool) {
	if s.peer.closed.Load() || s.ended.Swap(ends) {
		s.peer.rig.t.Errorf("a sink heard of %s after its end", what)
	}
}

func (s *endingSink) Deliver([][]byte) { s.peer.rig.results.Add(1); s.hear("a result", false) }
func (s *endingSink) Cancel()          { s.hear("a cancel", true) }
func (s *endingSink) Ready() bool      { return rand.N(4) > 0 }

func (s *endingSink) Abort(why string) {
	s.peer.rig.aborts.Add(1)
	s.hear("the abort "+why, true)
	if s.peer.told != nil {
		s.peer.told()
	}
}

// endingChurn has a goroutine take some random step on each beat.
func endingChurn(tasks *sync.WaitGroup, beats int, steps ...func()) {
	tasks.Go(func() {
		for range beats {
			steps[rand.N(len(steps))]()
			time.Sleep(endingBeat - time.Duration(time.Now().UnixNano())%endingBeat)
		}
	})
}

// live is one socket's short life. It closes while it is still busy.
func (r *endingRig) live(record string) {
	p, ctx := r.connect(), r.t.Context()
	orders := []relay.Order{
		{Type: "logs", Params: []byte(`{}`)},
		{Type: "logs", Params: []byte(`{"fromBlock":1}`)},
		{Type: "newHeads", Params: []byte(`{}`)},
		{Type: "transactionReceipts", Params: []byte(`{}`)},
		{Type: "resource", Params: []byte(`{"resourceType":"invoice"}`)},
		{Type: "stored", Params: fmt.Appendf(nil, `{"id":%q}`, record)},
	}
	order := func() relay.Order { return orders[rand.N(len(orders))] }
	subscribe := func() { _, _ = p.SubscribeAll(ctx, []relay.Order{order(), order()}, p.Open) }
	beats := 1 + rand.N(10)
	var tasks sync.WaitGroup
	for range 3 {
		endingChurn(&tasks, beats+1, subscribe, subscribe,
			func() { _ = p.Unsubscribe(p.anyID()) },
			func() { _, _ = p.Status(p.anyID()) },
			func() { _ = r.grant(endingUser) },
			func() { _ = r.grant(fmt.Sprintf(`"scope":"CONNECTION","connectionId":%q`, p.ConnectionID())) },
			func() { p.signIn(2 * endingBeat) },
		)
	}
	time.Sleep(time.Duration(beats) * endingBeat)
	p.hangUp()
	tasks.Wait()
}

func TestNothingFollowsAnEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const beats = 60
		r := newEndingRig(t, 5*endingBeat)
		record := r.record()
		var tasks sync.WaitGroup
		for range 6 {
			endingChurn(&tasks, beats/6, func() { r.live(record) })
		}
		endingChurn(&tasks, beats, func() {
			if rand.N(20) == 0 {
				r.node.Reset()
			}
			r.node.MineLogs(simnet.Log{})
		})
		publish := func() {
			if _, err := r.Publish(t.Context(), []byte(`{"event":"UPDATE","resourceType":"invoice","resourceId":"1","state":{}}`)); err != nil {
				t.Error(err)
			}
		}
		endingChurn(&tasks, beats, publish, publish, publish, r.Missed)
		endingChurn(&tasks, beats, func() {
			r.call("relay_updateSubscription", `[%q,{"enabled":%t,"priority":%d}]`, record, rand.N(4) > 0, rand.N(3))
		})
		endingChurn(&tasks, beats/3, func() {
			id := r.call("eth_newFilter", `[{"fromBlock":"0x1"}]`)
			time.Sleep(endingBeat)
			r.call("eth_getFilterChanges", `[%q]`, id)
			r.call("eth_uninstallFilter", `[%q]`, id)
		})
		tasks.Wait()
		synctest.Wait()

		if r.results.Load() == 0 || r.aborts.Load() == 0 {
			t.Errorf("only %d results and %d aborts", r.results.Load(), r.aborts.Load())
		}
		if n, m := r.subscriptions.Load(), r.replays.Load(); n != 0 || m != 0 {
			t.Errorf("%d subscriptions' slots and %d replays' have not come back", n, m)
		}
		page := httptest.NewRecorder()
		r.metrics.Handler().ServeHTTP(page, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/metrics", nil))
		for _, gauge := range regexp.MustCompile(`(?m)^# TYPE (\w*(?:subscriptions|groups|polls|replay|watched)\w*) gauge`).FindAllStringSubmatch(page.Body.String(), -1) {
			if left := regexp.MustCompile(`(?m)^` + gauge[1] + `(\{.*\})? [^0].*`).FindString(page.Body.String()); left != "" {
				t.Errorf("with no clients, %s", left)
			}
		}
	})
}

func TestCloseWaitsForASubscribeThatHasBegun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newEndingRig(t, 0).connect()
		var closing sync.WaitGroup
		defer closing.Wait()
		_, _ = p.Subscribe(t.Context(), "newHeads", nil, func(id string) relay.Sink {
			closing.Go(p.hangUp)
			synctest.Wait()
			return p.Open(id)
		})
	})
}

func TestASlowStoreDelaysNoAbort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newEndingRig(t, 0)
		record, p := r.record(), r.connect()
		defer p.hangUp()
		_, _ = p.Subscribe(t.Context(), "stored", fmt.Appendf(nil, `{"id":%q}`, record), func(id string) relay.Sink {
			r.storeDelay.Store(int64(20 * endingBeat)) // for the look at the record once it is open
			time.AfterFunc(endingBeat, func() {
				r.storeDelay.Store(0)
				r.call("relay_deleteSubscription", `[%q]`, record)
				r.node.MineLogs(simnet.Log{})
			})
			return p.Open(id)
		})
		if results, aborts := r.results.Load(), r.aborts.Load(); results != 0 || aborts != 1 {
			t.Errorf("got %d results and %d aborts after the record was deleted, want 0 and 1", results, aborts)
		}
	})
}

// This takes real time, since a fake clock stands still while anything waits for a lock.
func TestAGrantCanBeHadAgainWhileItsAbortIsTold(t *testing.T) {
	for name, c := range map[string]struct{ abort, again func(*endingPeer) }{
		"renewed": {func(p *endingPeer) { p.signIn(0) }, func(p *endingPeer) { p.signIn(time.Hour) }},
		"granted": {func(p *endingPeer) { p.rig.Missed() }, func(p *endingPeer) { _ = p.rig.grant(endingUser) }},
	} {
		t.Run(name, func(t *testing.T) {
			p := newEndingRig(t, 0).connect()
			defer p.Close()
			p.told = func() {
				go c.again(p)
				time.Sleep(endingBeat)
			}
			p.signIn(time.Hour)
			if err := p.rig.grant(endingUser); err != nil {
				t.Fatal(err)
			}
			first := p.anyID()
			c.abort(p)
			for until := time.Now().Add(3 * time.Second); ; time.Sleep(time.Millisecond) {
				if id := p.anyID(); id != "" && id != first {
					return
				}
				if time.Now().After(until) {
					t.Fatal("the socket has a valid token, and not its user's grant")
				}
			}
		})
	}
}
