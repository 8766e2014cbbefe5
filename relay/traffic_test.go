package relay_test

import (
	"net/http"
	"strings"
	"sync"
	"time"
)

// steady is how long one kind of query must go on alone to count as a way of polling.
const steady = 2 * time.Second

// traffic tells how a relay polls from the requests that it makes.
type traffic struct {
	upstream map[string]http.RoundTripper // by host

	mu       sync.Mutex
	kind     string    // of the latest logs query: "shared" or "own"
	since    time.Time // when the run of that kind began
	settled  string    // the last kind that ran steadily
	pinned   bool      // a subscriber needs the tail, so it cannot stop
	doubtful time.Time // until when faults make the requests say nothing
	seen     map[string]int
}

func (tr *traffic) RoundTrip(r *http.Request) (*http.Response, error) {
	switch {
	case !strings.HasSuffix(r.URL.Path, "/logs"):
	case strings.HasSuffix(r.URL.Path, "/contracts/results/logs") && !strings.Contains(r.URL.RawQuery, "topic"):
		tr.note("shared")
	default:
		tr.note("own")
	}
	return tr.upstream[r.URL.Host].RoundTrip(r)
}

func (tr *traffic) note(kind string) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	switch now := time.Now(); {
	case now.Before(tr.doubtful):
		tr.kind, tr.settled = "", ""
	case kind != tr.kind:
		if tr.pinned && tr.kind == "shared" && now.Sub(tr.since) >= steady {
			tr.seen["bypass"]++
		}
		tr.kind, tr.since = kind, now
	case now.Sub(tr.since) >= steady && tr.settled != kind:
		if tr.settled != "" {
			tr.seen[tr.settled+" to "+kind]++
		}
		tr.settled = kind
	}
}

// count notes that something worth testing has come about.
func (tr *traffic) count(what string) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.seen[what]++
}

func (tr *traffic) pin(on bool) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.pinned = on
}

func (tr *traffic) doubt(until time.Time) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.doubtful = until
}
