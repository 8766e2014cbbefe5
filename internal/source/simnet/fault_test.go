package simnet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestFaultsSpoilOneAnswerOnBothTransports(t *testing.T) {
	cases := map[string]struct {
		fault   Fault
		spoiled func(response, error) bool
	}{
		"status": {Fault{Status: 503}, func(r response, _ error) bool { return r.status == 503 && json.Valid(r.body) }},
		"retry after": {Fault{Status: 429, RetryAfter: "2"}, func(r response, _ error) bool {
			return r.status == 429 && r.header.Get("Retry-After") == "2"
		}},
		"not JSON": {Fault{Body: "<html>"}, func(r response, _ error) bool { return r.status == 200 && string(r.body) == "<html>" }},
		"cut":      {Fault{Cut: true}, func(r response, err error) bool { return r.status == 0 && err != nil }},
		"truncate": {Fault{Truncate: true}, func(r response, err error) bool {
			return len(r.body) > 0 && errors.Is(err, io.ErrUnexpectedEOF)
		}},
		"oversize": {Fault{Oversize: 1 << 16}, func(r response, _ error) bool { return len(r.body) > 1<<16 && json.Valid(r.body) }},
		"foreign link": {Fault{NextHost: "http://other.invalid"}, func(r response, _ error) bool {
			return strings.Contains(string(r.body), `"next":"http://other.invalid/api/v1/blocks?`)
		}},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			node := New()
			server := httptest.NewServer(node)
			defer server.Close()
			for _, client := range []*http.Client{server.Client(), {Transport: node.Transport()}} {
				c.fault.Times = 1
				node.Inject(c.fault)
				for _, want := range []bool{true, false} {
					got := c.spoiled(fetch(client, newRequest(t, server.URL+"/api/v1/blocks?limit=1")))
					equal(t, fmt.Sprintf("spoiled through %T", client.Transport), got, want)
				}
			}
		})
	}
}

func TestFaultsKeepToTheirRouteCountAndNode(t *testing.T) {
	node := New()
	replica := node.Replica()
	node.Inject(Fault{Route: RouteBlocks, After: 1, Times: 2, Status: 500})
	remove := node.Inject(Fault{Route: RouteAnyLogs, Status: 502})

	var statuses []int
	for range 4 {
		statuses = append(statuses, get(t, node, "/blocks").status, get(t, node, "/contracts/results/logs").status)
	}
	equal(t, "statuses", fmt.Sprint(statuses), "[200 502 500 502 500 502 200 502]")
	equal(t, "the replica", get(t, replica, "/contracts/results/logs").status, 200)
	equal(t, "pending", node.PendingFaults(), 1)
	remove()
	equal(t, "after removing", get(t, node, "/contracts/results/logs").status, 200)
	node.Inject(Fault{Status: 500})
	node.ClearFaults()
	equal(t, "after clearing", get(t, node, "/network/fees").status, 200)
	equal(t, "counts", fmt.Sprint(node.Count(RouteBlocks), node.Count(AllRoutes), replica.Count(AllRoutes)), "4 10 1")
}

func TestLatencyAndHanging(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := New()
		node.Inject(Fault{Latency: time.Second, Jitter: time.Second, Times: 20})
		seen := map[time.Duration]bool{}
		for range 20 {
			start := time.Now()
			get(t, node, "/blocks")
			took := time.Since(start)
			equal(t, fmt.Sprint(took, " is within bounds"), time.Second <= took && took <= 2*time.Second, true)
			seen[took] = true
		}
		equal(t, "uneven", len(seen) > 1, true)

		node.Inject(Fault{Hang: true})
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		_, err := fetch(&http.Client{Transport: node.Transport()}, newRequest(t, "http://simnet.invalid/").WithContext(ctx))
		equal(t, "gave up", errors.Is(err, context.DeadlineExceeded), true)
	})
}
