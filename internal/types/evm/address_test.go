package evm_test

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

// watchAddresses subscribes a new client to the logs of n addresses that the node lacks.
func watchAddresses(t *testing.T, r *relay.Relay, first, n int) error {
	t.Helper()
	var addresses []string
	for i := range n {
		addresses = append(addresses, newAddress(first+i))
	}
	params := relaytest.Encode(map[string]any{"address": addresses})
	_, err := r.Connect("192.0.2.1", nil).Subscribe(t.Context(), "logs", params, func(string) relay.Sink { return new(relaytest.Inbox) })
	return err
}

func newAddress(n int) string { return simnet.Address(5000 + n) }

func TestANewContractIsAwaited(t *testing.T) {
	for name, c := range map[string]struct {
		shown     int // of three
		after     time.Duration
		took      time.Duration
		subscribe bool
	}{
		"soon":         {3, 900 * time.Millisecond, time.Second, true},
		"just in time": {3, 2900 * time.Millisecond, 3 * time.Second, true},
		"too late":     {3, 3100 * time.Millisecond, 3 * time.Second, false},
		"all but one":  {2, 900 * time.Millisecond, 3 * time.Second, false},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				node := relaytest.NewNode()
				r, stop := relaytest.Start(node.Transport(), relay.Config{Mode: relay.Auto, ValidateAddresses: true})
				defer stop()
				if watchAddresses(t, r, 0, 3) == nil { // and they are remembered as strangers
					t.Fatal("strangers were let through")
				}
				time.Sleep(time.Second)
				defer time.AfterFunc(c.after, func() {
					for i := range c.shown {
						node.AddContract(newAddress(i))
					}
				}).Stop()
				began := time.Now()
				err := watchAddresses(t, r, 0, 3)
				if took := time.Since(began); (err == nil) != c.subscribe || took < c.took || took > 3*time.Second {
					t.Errorf("got %v after %v", err, took)
				}
			})
		})
	}
}

func TestAwaitingStrangersCostsFewLookups(t *testing.T) {
	for name, c := range map[string]struct{ clients, step, addresses, most int }{
		"many clients":   {200, 0, 1, 4},
		"many addresses": {1, 0, 200, 200 + 3},
		"one each":       {200, 1, 1, 2*200 + 8},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				node := relaytest.NewNode()
				r, stop := relaytest.Start(node.Transport(), relay.Config{Mode: relay.Auto, ValidateAddresses: true})
				defer stop()
				var clients sync.WaitGroup
				for i := range c.clients {
					clients.Go(func() {
						if watchAddresses(t, r, i*c.step, c.addresses) == nil {
							t.Error("a stranger was let through")
						}
					})
				}
				clients.Wait()
				if n := node.Count(simnet.RouteContract); n > c.most {
					t.Errorf("%d lookups, want at most %d", n, c.most)
				}
			})
		})
	}
}
