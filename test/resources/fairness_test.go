package resources_test

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// journal is the order in which a mirror node was asked about tokens.
type journal struct {
	mu     sync.Mutex
	tokens []string
}

func (j *journal) around(node http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if id, ok := strings.CutPrefix(r.URL.Path, "/api/v1/tokens/"); ok {
			j.mu.Lock()
			j.tokens = append(j.tokens, id)
			j.mu.Unlock()
		}
		node.ServeHTTP(w, r)
	})
}

func (j *journal) read() []string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Clone(j.tokens)
}

// The resources want 500 requests a second, and the budget has a fifth of that.
func TestAThousandResourcesShareASmallBudgetWhileLogsStayOnTime(t *testing.T) {
	const resources, rate = 1000, 100
	w, asked := newWorld(t), &journal{}
	front := httptest.NewServer(asked.around(w.mirror.Node))
	t.Cleanup(front.Close)
	started := time.Now()
	relay := w.serve("MIRROR_NODE_URL="+front.URL, "MIRROR_NODE_RATE_LIMIT="+strconv.Itoa(rate), "WS_POLLING_INTERVAL=200ms")
	logs := relay.anonymous().Subscribe("logs")
	tokens := relay.anonymous().subscribeAll(entries(resources, "token", "0.0.5"))

	// Behind the resources in one queue, a log would wait for a whole round of them.
	var waits []int
	for deadline := time.Now().Add(10 * harness.Patience); len(asked.read()) < 2*resources+100; {
		before := len(asked.read())
		logs.ExpectLogs(w.mirror.MineLogs(simnet.Log{}).Logs...)
		waits = append(waits, len(asked.read())-before)
		if time.Now().After(deadline) {
			t.Fatalf("only %d polls of resources", before)
		}
	}
	if slices.Sort(waits); waits[len(waits)/2] > rate/2 || waits[len(waits)-1] > resources/2 {
		t.Errorf("polls of resources that passed while each log was on its way: %v", waits)
	}
	t.Logf("polls of resources during each of %d logs: median %d, most %d", len(waits), waits[len(waits)/2], waits[len(waits)-1])
	if count, most := w.mirror.Count(simnet.AllRoutes), rate/4+rate*time.Since(started).Seconds(); float64(count) > most {
		t.Errorf("%d requests, want at most %.0f", count, most)
	}

	turns := map[string]int{}
	for i, id := range asked.read() {
		// Polls that are in flight together may arrive in any order.
		if turns[id]++; turns[id] > 1+(i+100)/resources {
			t.Fatalf("request %d is turn %d of %s", i, turns[id], id)
		}
	}
	for _, token := range tokens {
		token.expect("SNAPSHOT null -> null")
	}
}
