package resuming

import (
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"subrelay/test/harness"
)

// site is a relay behind a proxy, for one of the cases in programs/cases.js.
type site struct {
	*chain
	*proxy
	t       *testing.T
	relay   *harness.Relay
	program *harness.Process
}

func newSite(t *testing.T, settings ...string) *site {
	t.Parallel()
	return serveSite(t, settings...)
}

func serveSite(t *testing.T, settings ...string) *site {
	c := newChain(t)
	relay := harness.Serve(t, c.Mirror, settings...)
	relay.AwaitReadiness(http.StatusOK, "")
	return &site{chain: c, proxy: newProxy(t, relay), t: t, relay: relay}
}

func (s *site) run(name string, more object) {
	settings := object{"urls": s.url, "address": s.token}
	maps.Copy(settings, more)
	s.program = node(s.t, "cases.js", encode(settings), name)
}

// at does something while the program waits at a step.
func (s *site) at(step string, act func()) {
	s.t.Helper()
	s.program.Await("step: " + step + "\n")
	act()
	s.program.Type("")
}

// away does something while the program cannot reach the relay.
func (s *site) away(act func()) {
	s.shut()
	act()
	s.open(s.relay)
}

func (s *site) missOne() { s.away(func() { s.mine(1) }) }

// passes expects the program to get through its assertions, and Node to exit by itself.
func (s *site) passes() {
	s.t.Helper()
	if code := s.program.Wait(); code != 0 {
		s.t.Fatalf("the program exited with %d", code)
	}
	harness.ExpectWords(s.t, s.program.Output(), "passed\n")
}

func TestAReadIsRepeatedAndATransactionFails(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"callsOfEthers", "callsOfViem"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const send = "eth_sendRawTransaction"
			upstream := harness.NewUpstream(t, map[string]http.HandlerFunc{send: func(_ http.ResponseWriter, r *http.Request) {
				_, _ = io.Copy(io.Discard, r.Body) // so that the server notices the end
				select {
				case <-r.Context().Done():
				case <-t.Context().Done():
				}
			}})
			s := serveSite(t, "RPC_UPSTREAM_URL="+upstream.URL)
			s.run(name, nil)
			s.at("sending", func() {
				harness.Eventually(t, "the transaction", func() bool { return len(upstream.Asked()) > 0 })
				s.blackHole()
			})
			s.at("reading", s.cut)
			s.passes()
			upstream.ExpectAsked(t, send)
		})
	}
}

func TestIDsAreKeptAndUnsubscribeWorks(t *testing.T) {
	s := newSite(t)
	s.run("ids", nil)
	s.at("subscribed", s.missOne)
	s.at("unsubscribed", func() {
		s.relay.AwaitMetric(1, harness.ActiveSubscriptions)
		s.missOne()
	})
	s.at("resumed", func() { s.relay.AwaitMetric(1, harness.ActiveSubscriptions) })
	s.passes()
}

func TestEthers6GetsNoLogBeforeTheChainID(t *testing.T) {
	s := newSite(t)
	s.run("lateChainId", nil)
	s.at("subscribed", func() { s.mine(1) })
	s.passes()
}

func TestDestroyLetsNodeExit(t *testing.T) {
	t.Parallel()
	t.Run("connected", func(t *testing.T) {
		s := newSite(t)
		s.run("destroy", nil)
		s.at("connected", func() {})
		s.passes()
	})
	t.Run("in a black hole", func(t *testing.T) {
		s := newSite(t)
		s.run("destroy", nil)
		s.at("connected", s.blackHole)
		s.passes()
	})
	t.Run("never connected", func(t *testing.T) {
		s := newSite(t)
		s.shut()
		s.run("destroyUnconnected", nil)
		s.passes()
	})
}

func TestAPlaceTooFarBackIsLoud(t *testing.T) {
	s := newSite(t, "REPLAY_MAX_BLOCKS=1")
	listeners := map[string]*harness.Process{}
	for _, name := range []string{"ethers5.js", "ethers6.js", "viem.js", "subscribe.js"} {
		listeners[name] = node(t, name, encode(object{"urls": s.url, "address": s.token}))
	}
	for _, listener := range listeners {
		listener.Await("subscribed\n")
	}
	s.away(func() {
		for range 5 {
			s.mine(1)
		}
		harness.AwaitHead(t, s.Mirror, s.relay.Dial(t))
	})
	for name, listener := range listeners {
		listener.Await("RelayError: Subscription aborted: it cannot be resumed: .*the oldest block allowed")
		if name != "viem.js" && listener.Wait() == 0 { // viem's goes to the console
			t.Errorf("%s ended as if all was well", name)
		}
		if transferLine.MatchString(listener.Output()) {
			t.Errorf("%s skipped ahead", name)
		}
	}
}

func TestPrunedHistoryIsLoud(t *testing.T) {
	s := newSite(t)
	s.run("lost", object{"type": "logs", "words": "history|oldest block"})
	s.at("subscribed", func() {
		s.shut()
		s.mine(1)
		s.mine(1)
		s.KeepFrom(s.Mine().Number)
		s.open(harness.Serve(t, s.Mirror))
	})
	s.passes()
}

func TestAResetIsLoud(t *testing.T) {
	s := newSite(t)
	for range 20 {
		s.Mine()
	}
	harness.AwaitHead(t, s.Mirror, s.relay.Dial(t))
	s.run("lost", object{"type": "logs", "words": "reset"})
	s.at("subscribed", func() {
		s.Reset()
		s.Mine()
	})
	s.passes()
}

func storedSite(t *testing.T) (s *site, owner *harness.Client, id string) {
	s = newSite(t, "DATA_DIR="+t.TempDir())
	owner = s.relay.Dial(t)
	harness.AwaitHead(t, s.Mirror, owner)
	record := harness.ResultOf[struct{ ID string }](t, owner, "relay_createSubscription", object{"filters": []object{{"type": "logs"}}})
	return s, owner, record.ID
}

func TestADeletedRecordIsLoud(t *testing.T) {
	t.Parallel()
	for name, isAway := range map[string]bool{"connected": false, "away": true} {
		t.Run(name, func(t *testing.T) {
			s, owner, id := storedSite(t)
			remove := func() { harness.ExpectResult(t, owner.Call("relay_deleteSubscription", id), "true") }
			s.run("lost", object{"type": "stored", "params": object{"id": id}, "words": "deleted|cannot be resumed"})
			s.at("subscribed", func() {
				if isAway {
					s.away(remove)
				} else {
					remove()
				}
			})
			s.passes()
		})
	}
}

func TestAStoredStreamThatBeganAtACursorResumes(t *testing.T) {
	s, _, id := storedSite(t)
	s.mine(2)
	s.run("storedCursor", object{"params": object{"id": id}})
	s.at("read", s.missOne)
	s.passes()
}

func TestAPublishedTypeWithNoSnapshotIsLoud(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "resources.yaml")
	if err := os.WriteFile(file, []byte("resources: {invoice: {published: true}}"), 0o600); err != nil {
		t.Fatal(err)
	}
	for name, params := range map[string]object{
		"the whole type": {"resourceType": "invoice"},
		"a quiet id":     {"resourceType": "invoice", "resourceId": "17"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, "RESOURCES_FILE="+file, "ADMIN_TOKEN="+harness.Secret)
			s.run("lost", object{"type": "resource", "params": params, "words": "no snapshot", "heartbeat": 300})
			s.at("subscribed", s.cut)
			s.passes()
		})
	}
}

func TestAResourceStartsAgainWithASnapshot(t *testing.T) {
	s := newSite(t)
	s.run("snapshot", object{"params": object{"resourceType": "account", "resourceId": s.AddAccount("").ID}})
	s.at("read", s.cut)
	s.passes()
}

func TestTokens(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"tokenString", "tokenFunction"} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, "AUTH_REQUIRED=true", "AUTH_JWT_SECRET="+harness.Secret)
			s.run(name, object{"secret": harness.Secret})
			s.at("subscribed", func() { s.mine(1) })
			s.at("read", s.missOne)
			s.passes()
		})
	}
}

func TestASignalEndsTheLoop(t *testing.T) {
	s := newSite(t)
	s.run("signal", nil)
	s.at("subscribed", func() { s.relay.AwaitMetric(1, harness.ActiveSubscriptions) })
	s.at("aborted", func() { s.relay.AwaitMetric(0, harness.ActiveSubscriptions) })
	s.passes()
}

func TestASlowReaderPausesItsStreamAndLosesNothing(t *testing.T) {
	s := newSite(t)
	s.run("slowReader", nil)
	s.at("subscribed", func() {
		for range 30 {
			s.mine(100)
		}
		s.relay.AwaitMetric(0, harness.ActiveSubscriptions)
		s.mine(1)
	})
	s.passes()
}

func TestToBlockAndASavedCursor(t *testing.T) {
	s := newSite(t)
	first := s.Mine().Number
	s.mine(3)
	s.mine(2)
	s.mine(1)
	s.run("range", object{"params": object{"fromBlock": first + 1, "toBlock": first + 2}})
	s.passes()
}

func TestAStartAtLatestResumes(t *testing.T) {
	s := newSite(t)
	s.run("latest", nil)
	s.at("subscribed", func() {
		s.away(func() {
			s.mine(1)
			s.mine(1)
			harness.AwaitHead(t, s.Mirror, s.relay.Dial(t))
		})
	})
	s.passes()
}
