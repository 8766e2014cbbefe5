package watch_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"path"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"subrelay/internal/auth"
	"subrelay/internal/fair"
	"subrelay/internal/memory"
	"subrelay/internal/parts"
	"subrelay/internal/source/budget"
	"subrelay/internal/source/resource"
	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

const shopTypes = `
resources:
  note: {published: true}
  invoice: {published: true, auth: {allow: {team: $jwt.teams, people.id: $jwt.sub, shown: true}}}
  document: {published: true, url: "http://shop.invalid/documents/{id}", id: entity, rateLimit: 0}
  page: {url: "http://shop.invalid/pages/{id}", rateLimit: 0}
  order: {url: "http://shop.invalid/orders/{id}", rateLimit: 10}
`

// shop is a relay and the back end of its types.
type shop struct {
	*relay.Relay
	t          *testing.T
	types      resource.Types
	ledger     *memory.Ledger
	processors *fair.Gate

	// Set before the first subscribe.
	stateSize int
	answering chan struct{} // if there is one, no request is answered until it is closed

	mu    sync.Mutex
	asked map[string]int // by id
}

// newShop returns a shop in which an IP may hold so many bytes.
func newShop(t *testing.T, perIP int) *shop {
	s := &shop{t: t, ledger: memory.New(memory.Limit{}, memory.Limit{Name: "the limit", Max: perIP}), processors: fair.NewGate(1), asked: map[string]int{}}
	var err error
	if s.types, err = resource.Load([]byte(shopTypes), resource.Sources{
		Transport: s, Observe: func(string, int) {}, Budget: func(_ string, perSecond int) *budget.Budget { return budget.New(perSecond) },
	}); err != nil {
		t.Fatal(err)
	}
	var stop func()
	s.Relay, stop = relaytest.StartWith(parts.Sources{Resources: s.types}, simnet.New().Transport(), relay.Config{Memory: s.ledger, Processors: s.processors})
	t.Cleanup(stop)
	synctest.Wait()
	return s
}

func (s *shop) RoundTrip(r *http.Request) (*http.Response, error) {
	if s.answering != nil {
		select {
		case <-s.answering:
		case <-r.Context().Done():
			return nil, r.Context().Err()
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.asked[path.Base(r.URL.Path)]++
	return &http.Response{StatusCode: http.StatusOK, Header: http.Header{"Etag": {`"1"`}}, Body: io.NopCloser(strings.NewReader(state(0, s.stateSize)))}, nil
}

func (s *shop) polls(id string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.asked[id]
}

func state(n, size int) string {
	return fmt.Sprintf(`{"n":%d,"text":%q}`, n, strings.Repeat("x", size))
}

// update publishes the state with a number and a size.
func (s *shop) update(typeName string, n, size int) {
	s.publish(fmt.Sprintf(`{"event":"UPDATE","resourceType":%q,"resourceId":"0.0.1","state":%s}`, typeName, state(n, size)))
}

func (s *shop) publish(body string) {
	s.t.Helper()
	if _, err := s.Publish(s.t.Context(), []byte(body)); err != nil {
		s.t.Fatal(err)
	}
	synctest.Wait()
}

// busy takes the processors until free is called.
func (s *shop) busy() (free func()) {
	if err := s.processors.Enter(s.t.Context()); err != nil {
		s.t.Fatal(err)
	}
	return func() {
		s.processors.Leave()
		synctest.Wait()
	}
}

func (s *shop) held(kind memory.Kind) int {
	byKind, _ := s.ledger.Usage()
	return byKind[kind]
}

func (s *shop) connect(ip string) *relaytest.Socket {
	c := new(relaytest.Socket)
	c.Client = s.Connect(ip, c)
	s.t.Cleanup(func() { c.Close() })
	return c
}

// listen connects a client with some subscriptions.
func (s *shop) listen(ip string, params ...string) *relaytest.Socket {
	s.t.Helper()
	return s.subscribe(s.connect(ip), params...)
}

func (s *shop) subscribe(c *relaytest.Socket, params ...string) *relaytest.Socket {
	s.t.Helper()
	var orders []relay.Order
	for _, p := range params {
		orders = append(orders, relay.Order{Type: "resource", Params: json.RawMessage(p)})
	}
	if _, err := c.SubscribeAll(s.t.Context(), orders, c.Open); err != nil {
		s.t.Fatal(err)
	}
	synctest.Wait()
	return c
}

// signIn connects a user who listens to all invoices.
func (s *shop) signIn(identity *auth.Identity) *relaytest.Socket {
	c := s.connect("users")
	if err := c.Authenticate(identity); err != nil {
		s.t.Fatal(err)
	}
	return s.subscribe(c, invoices)
}

func named(typeName, id string) string {
	return fmt.Sprintf(`{"resourceType":%q,"resourceId":%q}`, typeName, id)
}

func each(count int, params func(i int) string) (all []string) {
	for i := range count {
		all = append(all, params(i))
	}
	return all
}

// expect checks the numbers of the states that a client has had, and that it has had no abort.
func expect(t *testing.T, c *relaytest.Socket, want ...int) {
	t.Helper()
	results, aborts := c.Read()
	var got []int
	for _, encoded := range results {
		var result struct{ State struct{ N int } }
		if err := json.Unmarshal(encoded, &result); err != nil {
			t.Fatal(err)
		}
		got = append(got, result.State.N)
	}
	if fmt.Sprint(got) != fmt.Sprint(want) || len(aborts) > 0 {
		t.Errorf("got %v and the aborts %q, want %v", got, aborts, want)
	}
}
