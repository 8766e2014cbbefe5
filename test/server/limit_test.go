package server

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// trustLoopback lets a test pose as many clients behind a proxy.
const trustLoopback = "TRUSTED_PROXIES=127.0.0.0/8"

func from(ips string) string { return "X-Forwarded-For: " + ips }

// nthClient is from for the nth of many IPs.
func nthClient(n int) string { return from(fmt.Sprintf("198.18.%d.%d", n/256, n%256)) }

// expectRefusal expects that a limit, named by its setting, has turned a call away.
func expectRefusal(t *testing.T, frame harness.Frame, setting string) {
	t.Helper()
	harness.ExpectError(t, frame, harness.CodeLimitReached, setting+" ")
}

func TestSubscriptionLimitsAreExact(t *testing.T) {
	t.Parallel()
	const sockets, limit = 8, 3
	for setting, want := range map[string]int{
		"WS_SUBSCRIPTION_LIMIT_GLOBAL": limit,
		"WS_SUBSCRIPTION_LIMIT_PER_IP": limit * sockets / 2,
		"WS_SUBSCRIPTION_LIMIT":        limit * sockets,
	} {
		t.Run(setting, func(t *testing.T) {
			mirror, relay := harness.Setup(t, "LIMITS=off", trustLoopback, fmt.Sprint(setting, "=", limit))
			// A slow lookup keeps all the calls under way together.
			mirror.Inject(simnet.Fault{Route: simnet.RouteContract, Latency: 200 * time.Millisecond})
			var clients []*harness.Client
			for i := range sockets {
				clients = append(clients, relay.Dial(t, nthClient(i/2)))
			}
			for _, client := range clients {
				client.Send(harness.BatchOf(5, "eth_subscribe", "logs", object{"address": harness.TokenA}))
				client.Send(harness.BatchOf(5, "eth_subscribe", "logs", object{"address": harness.TokenB}))
			}

			granted := 0
			var holder *harness.Client
			var held *harness.Subscription
			for _, client := range clients {
				for _, reply := range append(client.Next().Batch, client.Next().Batch...) {
					if reply.Error != nil {
						expectRefusal(t, reply, setting)
						continue
					}
					granted++
					holder, held = client, client.Subscribed(reply)
				}
			}
			if granted != want {
				t.Fatalf("%d subscriptions, want %d", granted, want)
			}
			relay.AwaitMetric(float64(10*sockets-want), refusals, `limit="`+setting+`"`)

			// Unsubscribing frees one slot, and a refused filter keeps none.
			held.Unsubscribe()
			harness.ExpectError(t, holder.Call("eth_subscribe", "logs", object{"address": harness.Bob}), harness.CodeInvalidSubscription, harness.Bob)
			holder.Subscribe("logs")
			expectRefusal(t, holder.Call("eth_subscribe", "logs"), setting)
		})
	}
}

func TestConnectionLimitsAreExact(t *testing.T) {
	t.Parallel()
	const sockets, limit = 16, 3
	for setting, want := range map[string]int{"WS_CONNECTION_LIMIT": limit, "WS_CONNECTION_LIMIT_PER_IP": 2 * limit} {
		t.Run(setting, func(t *testing.T) {
			_, relay := harness.Setup(t, "LIMITS=off", trustLoopback, fmt.Sprint(setting, "=", limit))
			var admitted []*harness.Client
			for _, client := range relay.DialTogether(t, sockets, func(i int) string { return nthClient(i % 2) }) {
				client.TrySend(harness.Request(1, "eth_chainId"))
				if frame := client.Next(); frame.Error == nil {
					admitted = append(admitted, client)
				} else {
					expectRefusal(t, frame, setting)
					client.ExpectClose(websocket.CloseTryAgainLater)
				}
			}
			if len(admitted) != want {
				t.Fatalf("%d sockets, want %d", len(admitted), want)
			}
			relay.AwaitMetric(float64(sockets-want), refusals, `limit="`+setting+`"`)

			for _, client := range admitted {
				client.Close()
			}
			relay.AwaitMetric(0, harness.ActiveSockets)
			for range limit {
				relay.Dial(t, nthClient(0)).Subscribe("logs")
			}
		})
	}
}

func TestPresets(t *testing.T) {
	t.Parallel()
	names := []string{
		"WS_SUBSCRIPTION_LIMIT_GLOBAL", "WS_SUBSCRIPTION_LIMIT_PER_IP", "WS_SUBSCRIPTION_LIMIT",
		"WS_CONNECTION_LIMIT", "WS_CONNECTION_LIMIT_PER_IP", "WS_REQUEST_RATE_PER_IP",
	}
	for settings, want := range map[string][]float64{
		"":              {100_000, 2000, 1000, 10_000, 100, 200},
		"LIMITS=strict": {10, 1, 1, 10, 10, 10},
		"LIMITS=off":    {0, 0, 0, 0, 0, 0},
		"LIMITS=strict WS_SUBSCRIPTION_LIMIT=0 WS_CONNECTION_LIMIT=50": {10, 1, 0, 50, 10, 10},
	} {
		t.Run(settings, func(t *testing.T) {
			_, relay := harness.Setup(t, strings.Fields(settings)...)
			for i, name := range names {
				relay.AwaitMetric(want[i], "subrelay_limit", `limit="`+name+`"`)
			}
		})
	}
}

func TestStrictAllowsOneSubscriptionAnIP(t *testing.T) {
	_, relay := harness.Setup(t, "LIMITS=strict")
	client := relay.Dial(t)
	client.Subscribe("logs")
	expectRefusal(t, client.Call("eth_subscribe", "logs"), "WS_SUBSCRIPTION_LIMIT")
	expectRefusal(t, relay.Dial(t).Call("eth_subscribe", "logs"), "WS_SUBSCRIPTION_LIMIT_PER_IP")
}

func TestRequestRate(t *testing.T) {
	_, relay := harness.Setup(t, trustLoopback, "WS_REQUEST_RATE_PER_IP=1", "WS_REQUEST_MAX_WAIT=0")
	client := relay.Dial(t, nthClient(0))
	began := time.Now()
	client.Send(harness.BatchOf(10, "eth_chainId"))
	answered := 0
	for _, reply := range client.Next().Batch {
		if reply.Error == nil {
			answered++
		} else {
			harness.ExpectError(t, reply, harness.CodeRateLimited, "rate limit exceeded: WS_REQUEST_RATE_PER_IP")
		}
	}
	if refilled := int(time.Since(began).Seconds()); answered < 2 || answered > 2+refilled {
		t.Errorf("%d calls answered, want the burst of 2 and at most %d more", answered, refilled)
	}

	relay.Dial(t, nthClient(1)).Subscribe("logs")
	harness.Eventually(t, "the rate to allow a call", func() bool { return client.Call("eth_chainId").Error == nil })
}

func TestBatchLimitIsASetting(t *testing.T) {
	_, relay := harness.Setup(t, "WS_BATCH_REQUESTS_MAX_SIZE=2")
	client := relay.Dial(t)
	client.Send(harness.BatchOf(3, "eth_subscribe", "logs"))
	refused := client.Next()
	if len(refused.Batch) != 3 {
		t.Fatalf("got %s, want an error for each id", refused.Text)
	}
	for i, reply := range refused.Batch {
		harness.ExpectError(t, reply, harness.CodeBatchTooLarge, "WS_BATCH_REQUESTS_MAX_SIZE allows at most 2")
		if string(reply.ID) != fmt.Sprint(-1-i) {
			t.Errorf("reply %d has the id %s", i, reply.ID)
		}
	}
	client.Send(harness.BatchOf(2, "eth_subscribe", "logs"))
	client.Next()
	relay.AwaitMetric(2, harness.ActiveSubscriptions)
}

func TestWhoseIPCounts(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, proxies string
		first, second []string // X-Forwarded-For headers
		same          bool
	}{
		{"no proxy is trusted", "", []string{"192.0.2.1"}, []string{"192.0.2.2"}, true},
		{"another proxy is trusted", "10.0.0.0/8", []string{"192.0.2.1"}, []string{"192.0.2.2"}, true},
		{"two clients", "127.0.0.1/32", []string{"192.0.2.1"}, []string{"192.0.2.2"}, false},
		{"the client's own entries", "127.0.0.1/32", []string{"192.0.2.1"}, []string{"192.0.2.2, 192.0.2.1"}, true},
		{"a header for each hop", "127.0.0.1/32", []string{"192.0.2.1"}, []string{"192.0.2.2", "192.0.2.1"}, true},
		{"two proxies", "127.0.0.1/32, 10.0.0.0/8", []string{"192.0.2.1, 10.0.0.1"}, []string{"192.0.2.1, 10.0.0.2"}, true},
		{"an entry that is no IP", "127.0.0.1/32", nil, []string{"192.0.2.1, unknown"}, true},
		{"IPv4 written as IPv6", "127.0.0.1/32", []string{"192.0.2.1"}, []string{"::ffff:192.0.2.1"}, true},
		{"one /64", "127.0.0.1/32", []string{"2001:db8:0:1::1"}, []string{"2001:db8:0:1:ffff::2"}, true},
		{"two /64s", "127.0.0.1/32", []string{"2001:db8:0:1::1"}, []string{"2001:db8:0:2::1"}, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, relay := harness.Setup(t, "WS_SUBSCRIPTION_LIMIT_PER_IP=1", "TRUSTED_PROXIES="+c.proxies)
			dial := func(entries []string) *harness.Client {
				var headers []string
				for _, entry := range entries {
					headers = append(headers, from(entry))
				}
				return relay.Dial(t, headers...)
			}
			dial(c.first).Subscribe("logs")
			if c.same {
				expectRefusal(t, dial(c.second).Call("eth_subscribe", "logs"), "WS_SUBSCRIPTION_LIMIT_PER_IP")
			} else {
				dial(c.second).Subscribe("logs")
			}
		})
	}
}

func TestTTLClosesTheSocket(t *testing.T) {
	_, relay := harness.Setup(t, "WS_SUBSCRIPTION_TTL=500ms", "WS_SUBSCRIPTION_LIMIT_GLOBAL=1")
	client := relay.Dial(t)
	asked := time.Now()
	sub := client.Subscribe("logs")

	frame := client.Next()
	harness.ExpectAbort(t, frame, sub)
	if life := frame.Arrived.Sub(asked); life < 500*time.Millisecond {
		t.Errorf("aborted after %v", life)
	}
	if reason := client.ExpectClose(websocket.CloseGoingAway); reason == "" {
		t.Error("the close has no reason")
	}
	relay.Dial(t).Subscribe("logs") // the slot is free
}

func TestTTLCanKeepTheSocket(t *testing.T) {
	const ttl = 5 * time.Second
	mirror, relay := harness.Setup(t, fmt.Sprint("WS_SUBSCRIPTION_TTL=", ttl), "WS_CLOSE_ON_ABORT=false")
	client := relay.Dial(t)
	older := client.Subscribe("logs")
	time.Sleep(ttl * 3 / 4) // sets their ages apart
	younger := client.Subscribe("logs")

	harness.ExpectAbort(t, client.Next(), older)
	younger.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
	younger.Unsubscribe()
	harness.ExpectError(t, client.Call("eth_unsubscribe", older.ID), harness.CodeUnknownSubscription, "")
	client.ExpectNothingElse()
}

func TestInputSizeLimitHoldsWithLimitsOff(t *testing.T) {
	_, relay := harness.Setup(t, "LIMITS=off")
	client := relay.Dial(t)
	call := harness.Request(1, "eth_chainId")
	largest := call + strings.Repeat(" ", 1<<20-len(call))

	client.Send(largest)
	if reply := client.Next(); reply.Error != nil {
		t.Fatalf("a message of 1 MiB: %s", reply.Text)
	}
	client.TrySend(largest + " ")
	client.ExpectClose(websocket.CloseMessageTooBig)
}
