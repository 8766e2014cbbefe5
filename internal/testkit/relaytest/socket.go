package relaytest

import (
	"encoding/json"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/parts"
	"subrelay/internal/source/resource"
	"subrelay/internal/source/simnet"
	"subrelay/relay"
)

// StartPublisher runs a relay that has the published type "invoice", until the test ends.
func StartPublisher(t *testing.T, cfg relay.Config) *relay.Relay {
	sources := parts.Sources{Resources: resource.Types{"invoice": {Name: "invoice", Published: true}}}
	r, stop := StartWith(sources, simnet.New().Transport(), cfg)
	t.Cleanup(stop)
	return r
}

// Socket is a client that keeps the notices of its grants.
type Socket struct {
	*relay.Client
	Inbox
	Notices Inbox
}

// Open returns the one sink of all its subscriptions.
func (s *Socket) Open(string) relay.Sink { return &s.Inbox }

// Announce keeps the notice of a grant.
func (s *Socket) Announce(_ relay.Sink, notice any) { s.Notices.Deliver([][]byte{Encode(notice)}) }

// SignIn connects alice, with a token that has some time to live.
func SignIn(t *testing.T, r *relay.Relay, life time.Duration) *Socket {
	s := new(Socket)
	s.Client = r.Connect("192.0.2.1", s)
	t.Cleanup(func() { s.Close() })
	if err := s.Authenticate(&auth.Identity{User: auth.User{ID: "alice"}, Expires: time.Now().Add(life)}); err != nil {
		t.Fatal(err)
	}
	return s
}

// ExpectNotices checks how many grants have been announced.
func (s *Socket) ExpectNotices(t *testing.T, want int) {
	t.Helper()
	synctest.Wait()
	if got, _ := s.Notices.Read(); len(got) != want {
		t.Fatalf("got the notices %q, want %d", got, want)
	}
}

// Listen subscribes to a resource.
func (s *Socket) Listen(t *testing.T, params string) error {
	_, err := s.Subscribe(t.Context(), "resource", json.RawMessage(params), s.Open)
	return err
}
