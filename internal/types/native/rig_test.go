package native_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/event"
	"subrelay/internal/parts"
	"subrelay/internal/source/simnet"
	"subrelay/internal/store"
	"subrelay/internal/testkit/relaytest"
	"subrelay/metrics"
	"subrelay/relay"
)

const (
	tick   = relaytest.Interval
	settle = relaytest.SettleWindow

	topic, otherTopic = "0.0.5001", "0.0.5002"
)

type object = map[string]any

// rig is a relay that can be restarted, in front of one mirror node.
type rig struct {
	t     *testing.T
	node  *simnet.Node
	cfg   relay.Config
	store *store.Store
	relay *relay.Relay
	stop  func()
}

// withRig runs a test in a bubble, on a chain that began a day ago. The relay is yet to be started.
func withRig(t *testing.T, cfg relay.Config, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		file := store.NewBolt(filepath.Join(t.TempDir(), "stored.db"))
		defer file.Close()
		r := &rig{t: t, node: simnet.NewAt(time.Now().Add(-24 * time.Hour)), cfg: cfg, store: &store.Store{Backend: file}, stop: func() {}}
		defer func() { r.stop() }()
		r.node.AddTopic(topic)
		r.node.AddTopic(otherTopic)
		test(r)
	})
}

// start starts the relay, in place of any that runs.
func (r *rig) start() {
	r.stop()
	r.node.Mine()
	r.cfg.Metrics = metrics.New("test", "test")
	r.relay, r.stop = relaytest.StartWith(parts.Sources{Store: r.store}, r.node.Transport(), r.cfg)
	pass(tick)
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// idle lets time pass, with an empty block every two seconds.
func (r *rig) idle(d time.Duration) {
	for ; d > 0; d -= 2 * time.Second {
		r.node.Mine()
		pass(min(d, 2*time.Second))
	}
}

func owner() *auth.Identity {
	return &auth.Identity{User: auth.User{ID: "alice"}, Expires: time.Now().Add(24 * time.Hour)}
}

// create stores a subscription, and returns its id.
func (r *rig) create(filters ...object) string {
	r.t.Helper()
	ctx := auth.WithCaller(r.t.Context(), auth.Caller{Identity: owner()})
	result, err := r.relay.Methods()["relay_createSubscription"](ctx, relaytest.Encode([]object{{"filters": filters}}))
	if err != nil {
		r.t.Fatal(err)
	}
	return result.(store.Definition).ID
}

func (r *rig) subscribe(name string, params object) (*inbox, error) {
	b := &inbox{client: r.relay.Connect("192.0.2.1", nil)}
	if name == "stored" {
		if err := b.client.Authenticate(owner()); err != nil {
			return nil, err
		}
	}
	_, err := b.client.Stream(r.t.Context(), name, relaytest.Encode(params), func(string) event.Receiver { return b })
	return b, err
}

func (r *rig) open(name string, params object) *inbox {
	r.t.Helper()
	b, err := r.subscribe(name, params)
	if err != nil {
		r.t.Fatalf("%s %v: %v", name, params, err)
	}
	return b
}

// metric returns the lines of the metrics that start with a name.
func (r *rig) metric(name string) (lines []string) {
	w := httptest.NewRecorder()
	r.cfg.Metrics.Handler().ServeHTTP(w, httptest.NewRequestWithContext(r.t.Context(), http.MethodGet, "/metrics", nil))
	for line := range strings.SplitSeq(w.Body.String(), "\n") {
		if strings.HasPrefix(line, name) {
			lines = append(lines, line)
		}
	}
	return lines
}

// result has the fields of every type's results that the tests look at.
type result struct {
	TopicID, Text, ConsensusTimestamp string
	SequenceNumber, Missing           int64
	Chunks                            []int64
	TransactionID, Type, Result       string
	BlockNumber, LogIndex             string
	Late                              bool

	raw    json.RawMessage
	cursor event.Cursor
}

// inbox is a receiver that keeps what it is told.
type inbox struct {
	client *relay.Client

	mu      sync.Mutex
	results []event.Result
	aborted string
}

func (*inbox) Ready() bool { return true }
func (*inbox) Cancel()     {}

func (b *inbox) Receive(results []event.Result) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.results = append(b.results, results...)
}

func (b *inbox) Abort(cause event.Cause) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.aborted = cause.Reason()
}

// read returns its results, those of a stored stream without their wrapping. It must not have been aborted.
func (b *inbox) read(t *testing.T) (all []result) {
	t.Helper()
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.aborted != "" {
		t.Fatalf("aborted: %s", b.aborted)
	}
	for _, sent := range b.results {
		var wrapper struct {
			Cursor string
			Data   json.RawMessage
			Late   bool
		}
		r := result{raw: sent.JSON, cursor: sent.Cursor}
		if json.Unmarshal(sent.JSON, &wrapper) == nil && wrapper.Cursor != "" {
			r.raw, r.Late = wrapper.Data, wrapper.Late
		}
		if err := json.Unmarshal(r.raw, &r); err != nil {
			t.Fatalf("%v in %s", err, sent.JSON)
		}
		all = append(all, r)
	}
	return all
}

// expect checks the messages that an inbox has, each as "number:text", with "-n" for those missing before it.
func (r *rig) expect(b *inbox, want ...string) {
	r.t.Helper()
	var got []string
	for _, m := range b.read(r.t) {
		text := fmt.Sprintf("%d:%s", m.SequenceNumber, m.Text)
		if m.Missing != 0 {
			text += fmt.Sprint("-", m.Missing)
		}
		got = append(got, text)
	}
	if !slices.Equal(got, want) {
		r.t.Errorf("got %q, want %q", got, want)
	}
}

func eachMode(t *testing.T, test func(*rig)) {
	t.Helper()
	for _, mode := range []relay.Mode{relay.Auto, relay.Shared, relay.PerSubscription} {
		t.Run(string(mode), func(t *testing.T) { withRig(t, relay.Config{Mode: mode}, test) })
	}
}

func now() simnet.Timestamp { return simnet.Timestamp(time.Now().UnixNano()) }
