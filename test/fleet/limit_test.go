package fleet

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/redistest"
	"subrelay/test/harness"
)

// from is the header of the nth of many IPs.
func from(n int) string { return fmt.Sprintf("X-Forwarded-For: 198.18.%d.%d", n/256, n%256) }

func subscribeEach(t testing.TB, relays []*harness.Relay, params ...any) (subs []*harness.Subscription) {
	t.Helper()
	for _, relay := range relays {
		subs = append(subs, relay.Dial(t).Subscribe(params...))
	}
	return subs
}

// rush has clients from two IPs connect to each relay and subscribe, all at
// once. It returns how many succeed; the limit named must refuse the rest.
func (f *fleet) rush(setting string, relays ...*harness.Relay) (granted int) {
	f.t.Helper()
	const each = 10
	var clients []*harness.Client
	for _, relay := range relays {
		clients = append(clients, relay.DialTogether(f.t, each, func(i int) string { return from(i % 2) })...)
	}
	for i := range clients {
		clients[i%len(relays)*each+i/len(relays)].TrySend(harness.Request(1, "eth_subscribe", "newHeads"))
	}
	for _, client := range clients {
		if frame := client.Next(); frame.Error == nil {
			granted++
		} else if !strings.Contains(frame.Error.Message, setting+" ") {
			f.t.Fatalf("got %s, want a refusal by %s", frame.Text, setting)
		}
	}
	for _, client := range clients {
		client.Close()
	}
	return granted
}

// awaitRoom waits until a rush on some relays is granted exactly want.
func (f *fleet) awaitRoom(want int, setting string, relays ...*harness.Relay) {
	f.t.Helper()
	f.await(fmt.Sprint("room for exactly ", want), func() bool { return f.rush(setting, relays...) == want })
}

func TestLimitsHoldAcrossTheFleet(t *testing.T) {
	t.Parallel()
	const limit = 5
	for setting, want := range map[string]int{
		"WS_SUBSCRIPTION_LIMIT_GLOBAL": limit, "WS_SUBSCRIPTION_LIMIT_PER_IP": 2 * limit,
		"WS_CONNECTION_LIMIT": limit, "WS_CONNECTION_LIMIT_PER_IP": 2 * limit,
	} {
		t.Run(setting, func(t *testing.T) {
			f := start(t, "LIMITS=off", fmt.Sprint(setting, "=", limit))
			// A rush gets less while the last one's slots are on their way back. It
			// may only get more if a relay says that Redis was too slow.
			for range 3 {
				f.await("a rush that fills the limit", func() bool {
					before := sum(fallbacks, f.relays...)
					granted := f.rush(setting, f.relays...)
					if alone := sum(fallbacks, f.relays...) - before; granted > want+alone {
						t.Fatalf("%d were granted, %d of them without Redis; want %d", granted, alone, want)
					}
					return granted == want
				})
			}
		})
	}
}

const global = "WS_SUBSCRIPTION_LIMIT_GLOBAL"

func TestTheSlotsOfAKilledRelayComeFree(t *testing.T) {
	f := start(t, "LIMITS=off", global+"=10")
	doomed, survivor, asked := f.relays[0], f.relays[1], f.relays[2]
	subscribeEach(t, []*harness.Relay{doomed, doomed, doomed, survivor}, "newHeads")
	f.awaitRoom(6, global, asked)
	f.kill(doomed)
	f.awaitRoom(9, global, asked) // the survivor's slot is as old, but renewed
}

func TestCountsAreRightAfterAnOutage(t *testing.T) {
	t.Parallel()
	for name, outage := range map[string]struct{ begin, end func(*redistest.Server) }{
		"hang": {(*redistest.Server).Hang, (*redistest.Server).Wake},
		"gone": {(*redistest.Server).Kill, (*redistest.Server).Restart},
	} {
		t.Run(name, func(t *testing.T) {
			f := start(t, "LIMITS=off", global+"=10")
			held := subscribeEach(t, f.relays, "newHeads")
			f.awaitRoom(7, global, f.relays...)

			outage.begin(f.redis)
			held[1].Unsubscribe()
			subscribeEach(t, []*harness.Relay{f.relays[0], f.relays[0], f.relays[2]}, "newHeads")
			f.awaitAlone()
			f.awaitRoom(7, global, f.relays[0]) // by its own three alone
			if sum(fallbacks, f.relays[0]) == 0 {
				t.Errorf("%s is 0", fallbacks)
			}

			outage.end(f.redis)
			f.awaitWhole()
			f.awaitRoom(5, global, f.relays...)
		})
	}
}

// expectRate expects that no more was done than a bucket allows since a time,
// apart from what relays say that they have allowed alone.
func (f *fleet) expectRate(done, perSecond, burst int, since time.Time) {
	f.t.Helper()
	elapsed := time.Since(since)
	if most := burst + int(float64(perSecond)*elapsed.Seconds()) + sum(fallbacks, f.relays...); done < burst || done > most {
		f.t.Errorf("%d requests in %v, want from %d to %d", done, elapsed, burst, most)
	}
}

func TestTheRequestRateOfAnIPIsShared(t *testing.T) {
	const rate, burst = 2, 4
	f := start(t, "LIMITS=off", fmt.Sprint("WS_REQUEST_RATE_PER_IP=", rate))
	for ip := range 2 {
		began, answered := time.Now(), 0
		for _, relay := range f.relays {
			client := relay.Dial(t, from(ip))
			for range burst {
				if frame := client.Call("eth_chainId"); frame.Error == nil {
					answered++
				} else if !strings.Contains(frame.Error.Message, "WS_REQUEST_RATE_PER_IP") {
					t.Fatal(frame.Text)
				}
			}
		}
		f.expectRate(answered, rate, burst, began)
	}
}

func TestTheMirrorNodesBudgetIsShared(t *testing.T) {
	const rate = 30
	t.Parallel()
	f, url := newFleet(t), redistest.Start(t).URL
	f.grow(3, "REDIS_URL="+url, "POLL_MODE=per-subscription", fmt.Sprint("MIRROR_NODE_RATE_LIMIT=", rate))
	f.awaitWhole()

	// The requests that are granted but not yet made are at most one for each feed.
	const filters = 5
	const feeds = 3 * (filters + 1)
	var subs []*harness.Subscription
	for n := range filters {
		subs = append(subs, subscribeEach(t, f.relays, "logs", object{"topics": []string{rareTopic(n)}})...)
	}
	block := f.mirror.MineLogs(simnet.Log{Topics: []string{rareTopic(0)}})
	began, before := time.Now(), f.mirror.Count(simnet.AllRoutes)
	f.mirror.AwaitRequests(simnet.AllRoutes, 4*rate)
	f.expectRate(f.mirror.Count(simnet.AllRoutes)-before, rate, rate/4+feeds, began)
	for _, sub := range subs[:len(f.relays)] {
		sub.ExpectLogs(block.Logs...)
	}
}
