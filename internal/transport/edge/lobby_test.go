package edge

import (
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/ratelimit"
)

func TestLobbyServesThoseWhoCanWaitAndKeepsNoLine(t *testing.T) {
	for hold, want := range map[time.Duration]int64{time.Second: 30, time.Hour: 5} {
		synctest.Test(t, func(t *testing.T) {
			var limits ratelimit.Limits
			limits.Slots[ratelimit.Connection].PerIP = ratelimit.Limit{Name: "CONNECTIONS", Max: 5}
			e := New(Config{Limiter: ratelimit.NewMemory(limits)})
			var served atomic.Int64
			var requests sync.WaitGroup
			for range 30 {
				requests.Go(func() {
					_, ticket, refusal := e.AdmitWaiting(httptest.NewRequest(http.MethodPost, "/", nil), 10*time.Second)
					if refusal == nil {
						served.Add(1)
						time.Sleep(hold)
						ticket.Release()
					}
				})
			}
			requests.Wait()
			if served.Load() != want || len(e.lobby.lines) != 0 {
				t.Errorf("holding for %v: %d served, want %d; %d lines are left", hold, served.Load(), want, len(e.lobby.lines))
			}
		})
	}
}
