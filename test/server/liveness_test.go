package server

import (
	"net/http"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/test/harness"
)

func TestPeerThatStopsAnsweringPingsIsDropped(t *testing.T) {
	mirror, relay := harness.Setup(t, "WS_PING_INTERVAL=750ms")
	healthy := relay.Dial(t).Subscribe("logs")

	var pings atomic.Int32
	conn := harness.Dial(t, &websocket.Dialer{}, relay.URL)
	pong := conn.PingHandler()
	conn.SetPingHandler(func(payload string) error {
		if pings.Add(1) > 2 {
			return nil
		}
		return pong(payload)
	})
	dying := harness.Connect(t, conn)
	dying.Subscribe("logs")

	dying.ExpectClose(websocket.CloseAbnormalClosure)
	if n := pings.Load(); n != 4 {
		t.Errorf("the peer had %d pings, want the two that it answered and two more", n)
	}
	relay.AwaitMetric(1, harness.ActiveSockets)
	relay.AwaitMetric(1, harness.ActiveSubscriptions)
	healthy.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
}

func TestIdleSocketIsClosedButAQuietSubscriptionIsNot(t *testing.T) {
	const ttl = 2 * time.Second
	mirror, relay := harness.Setup(t, "WS_MAX_INACTIVITY_TTL="+ttl.String(), "WS_PING_INTERVAL=900ms")
	const closedAsIdle = "rpc_websocket_total_connection_limit_by_ttl_enforced"
	quiet := relay.Dial(t)
	sub := quiet.Subscribe("logs")
	caller := relay.Dial(t)

	opened := time.Now()
	idle := relay.Dial(t) // its pongs are not traffic
	harness.Eventually(t, "the idle socket to close", func() bool {
		caller.ExpectNothingElse()
		return relay.Metrics().Sum(closedAsIdle) > 0
	})
	harness.ExpectWords(t, idle.ExpectClose(websocket.CloseGoingAway), "WS_MAX_INACTIVITY_TTL")
	if life := time.Since(opened); life < ttl {
		t.Errorf("the idle socket lasted %v", life)
	}
	caller.ExpectNothingElse()
	sub.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)

	sub.Unsubscribe()
	quiet.ExpectClose(websocket.CloseGoingAway)
	caller.ExpectClose(websocket.CloseGoingAway)
	relay.AwaitMetric(3, closedAsIdle)
}

func TestShutdownFlushesThenCloses(t *testing.T) {
	mirror, relay := harness.Setup(t)
	behind := stall(t, relay, 1, "logs")[0]
	stall(t, relay, 1, "logs") // and this one never reads again
	witness := relay.Dial(t)
	sub := witness.Subscribe("logs")
	logs := mineBulk(mirror, 512<<10).Logs
	sub.ExpectLogs(logs...)

	signalled := time.Now()
	relay.Signal(syscall.SIGTERM)
	relay.AwaitReadiness(http.StatusServiceUnavailable, "shutting down")
	client, queued := behind.resume(t)
	harness.ExpectWords(t, client.ExpectClose(websocket.CloseGoingAway), "shutting down")
	queued.ExpectLogs(logs...)
	witness.ExpectClose(websocket.CloseGoingAway)

	if code, took := relay.Wait(), time.Since(signalled); code != 0 || took > 10*time.Second {
		t.Errorf("the relay exited with %d after %v, want 0 within 10 s", code, took)
	}
}

func TestShutdownLetsATransactionFinish(t *testing.T) {
	finish := make(chan struct{})
	endpoint := harness.NewUpstream(t, map[string]http.HandlerFunc{"eth_sendRawTransaction": func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-finish:
			harness.AnswerWith(http.StatusOK, `{"result":"0xabc"}`)(w, r)
		case <-r.Context().Done():
		}
	}})
	_, relay := harness.Setup(t, "RPC_UPSTREAM_URL="+endpoint.URL)
	client := relay.Dial(t)
	reply := client.Ask("eth_sendRawTransaction", "0x02")
	harness.Eventually(t, "the call to arrive", func() bool { return len(endpoint.Asked()) > 0 })

	relay.Signal(syscall.SIGTERM)
	relay.AwaitReadiness(http.StatusServiceUnavailable, "shutting down")
	relay.Dial(t).ExpectClose(websocket.CloseGoingAway)
	close(finish)
	harness.ExpectResult(t, reply(), `"0xabc"`)
	client.ExpectClose(websocket.CloseGoingAway)
	if code := relay.Wait(); code != 0 {
		t.Errorf("the relay exited with %d", code)
	}
}
