package mirror

import (
	"math/rand/v2"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v5"

	"subrelay/internal/source/rest"
)

// maxRetryAfter is the longest pause that a mirror node can ask for.
const maxRetryAfter = 5 * time.Minute

// node is what the client knows of one mirror node.
type node struct {
	base    *url.URL
	horizon horizon
	history history
	agrees  atomic.Bool // its head was of the chain that is followed

	mu        sync.Mutex
	notBefore time.Time
	backoff   *backoff.ExponentialBackOff // for a 429 that names no time

	tinybarsUntil time.Time // it is asked without hbar=false until then
}

func newNode(base *url.URL, settleWindow time.Duration) *node {
	pause := backoff.NewExponentialBackOff()
	pause.InitialInterval, pause.MaxInterval = 250*time.Millisecond, 4*time.Second
	return &node{base: base, horizon: horizon{window: settleWindow}, history: history{turn: make(chan struct{}, 1)}, backoff: pause}
}

// throttled reports whether the node has asked to be left alone for now.
func (n *node) throttled() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return time.Now().Before(n.notBefore)
}

// noteStatus starts a pause after a 429. It holds for every request to the
// node, since the node's limit counts them all.
func (n *node) noteStatus(resp rest.Answer) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if resp.Status != http.StatusTooManyRequests {
		n.backoff.Reset()
		return
	}
	pause := min(retryAfter(resp.Header.Get("Retry-After")), maxRetryAfter)
	switch {
	case pause > 0:
		pause += rand.N(pause/10 + 1)
	case time.Now().After(n.notBefore): // refusals of requests made together count once
		pause = n.backoff.NextBackOff()
	}
	if until := time.Now().Add(pause); until.After(n.notBefore) {
		n.notBefore = until
	}
}

func retryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(header); err == nil {
		return time.Until(at)
	}
	return 0
}
