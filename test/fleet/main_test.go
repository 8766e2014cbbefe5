// Package fleet checks that relay processes on one real Redis act as one.
package fleet

import (
	"fmt"
	"slices"
	"syscall"
	"testing"
	"time"

	"subrelay/internal/testkit/redistest"
	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// Metrics.
const (
	enabled   = "subrelay_fleet_enabled"
	connected = "subrelay_fleet_connected"
	leading   = "subrelay_fleet_leader"
	size      = "subrelay_fleet_relays"
	fallbacks = "subrelay_fleet_fallbacks_total"
	requests  = "rpc_relay_mirror_response_count"
)

// Keys.
const (
	leaseKey   = "subrelay:" + harness.ChainID + ":{chain}:leader"
	updatesKey = "subrelay:" + harness.ChainID + ":{chain}:updates"
)

const pollInterval = 200 * time.Millisecond

type object = map[string]any

// fleet is some relays on one chain.
type fleet struct {
	t      testing.TB
	mirror *harness.Mirror
	redis  *redistest.Server // if it is a single server
	relays []*harness.Relay  // those that are running
}

func newFleet(t testing.TB) *fleet {
	f := &fleet{t: t, mirror: harness.NewTokenMirror(t)}
	f.mirror.AddAccount(harness.Alice)
	f.mirror.AddAccount(harness.Bob)
	return f
}

// start is startThree in parallel with other tests.
func start(t *testing.T, settings ...string) *fleet {
	t.Helper()
	t.Parallel()
	return startThree(t, settings...)
}

// startThree runs three relays on a Redis of their own.
func startThree(t testing.TB, settings ...string) *fleet {
	t.Helper()
	f := newFleet(t)
	f.redis = redistest.Start(t)
	f.grow(3, append(settings, "REDIS_URL="+f.redis.URL)...)
	f.awaitWhole()
	return f
}

func (f *fleet) serve(settings ...string) *harness.Relay {
	f.t.Helper()
	base := []string{"WS_POLLING_INTERVAL=" + pollInterval.String(), "TRUSTED_PROXIES=127.0.0.0/8", "DATA_DIR=" + f.t.TempDir()}
	return harness.Serve(f.t, f.mirror, append(base, settings...)...)
}

func (f *fleet) grow(n int, settings ...string) {
	f.t.Helper()
	for range n {
		f.relays = append(f.relays, f.serve(settings...))
	}
}

// awaitWhole waits until every relay counts them all, and returns their leader.
func (f *fleet) awaitWhole() (leader *harness.Relay) {
	f.t.Helper()
	f.await("one leader of a whole fleet", func() bool {
		leaders := 0
		for _, relay := range f.relays {
			metrics := relay.Metrics()
			if metrics[size] != float64(len(f.relays)) {
				return false
			}
			if metrics[leading] == 1 {
				leader, leaders = relay, leaders+1
			}
		}
		return leaders == 1
	})
	return leader
}

// others returns the relays but one.
func (f *fleet) others(relay *harness.Relay) []*harness.Relay {
	return slices.DeleteFunc(slices.Clone(f.relays), func(r *harness.Relay) bool { return r == relay })
}

func (f *fleet) follower() *harness.Relay { return f.others(f.awaitWhole())[0] }

func (f *fleet) kill(relay *harness.Relay) {
	relay.Kill()
	f.relays = f.others(relay)
}

// pause stops a relay's process while something happens.
func (f *fleet) pause(relay *harness.Relay, meanwhile func()) {
	relay.Signal(syscall.SIGSTOP)
	f.relays = f.others(relay)
	defer func() {
		relay.Signal(syscall.SIGCONT)
		f.relays = append(f.relays, relay)
	}()
	meanwhile()
}

// awaitEach waits for a metric of every relay.
func (f *fleet) awaitEach(want float64, metric string) {
	f.t.Helper()
	for _, relay := range f.relays {
		f.await(fmt.Sprint(metric, " to be ", want), func() bool {
			got, ok := relay.Metrics()[metric]
			return ok && got == want
		})
	}
}

func sum(metric string, relays ...*harness.Relay) (total int) {
	for _, relay := range relays {
		total += int(relay.Metrics().Sum(metric))
	}
	return total
}

// await is [harness.Eventually] for a condition that is costly to test, as a
// scrape is.
func (f *fleet) await(what string, done func() bool) {
	f.t.Helper()
	pace := time.NewTicker(pollInterval)
	defer pace.Stop()
	harness.Eventually(f.t, what, func() bool {
		<-pace.C
		return done()
	})
}
