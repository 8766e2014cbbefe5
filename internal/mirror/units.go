package mirror

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"time"

	"subrelay/internal/rest"
)

// retryWeibarsAfter is how long a node that refused hbar=false is asked
// without it. It may have been upgraded since.
const retryWeibarsAfter = 10 * time.Minute

// priced is an answer that holds amounts.
type priced interface {
	// toWeibars is told whether the amounts are in weibars already.
	toWeibars(exact bool)
}

// askInWeibars is [ask] for an answer that is priced. A node that does not know
// hbar=false answers 400, and gives its amounts cut to tinybars.
func askInWeibars[T answer](ctx context.Context, c *Client, n *node, req request) (out T, err error) {
	badRequest := rest.StatusError(http.StatusBadRequest)
	tryExact := n.mayKnowWeibars()
	if tryExact {
		exact := req
		exact.query = url.Values{"hbar": {"false"}}
		maps.Copy(exact.query, req.query)
		if out, err = ask[T](ctx, c, n, exact); !errors.Is(err, badRequest) {
			any(&out).(priced).toWeibars(true)
			return out, err
		}
	}
	out, err = ask[T](ctx, c, n, req)
	if tryExact && (err == nil || errors.Is(err, ErrNotFound)) { // so it was hbar that it refused
		n.noteTinybarsOnly()
	}
	any(&out).(priced).toWeibars(false)
	return out, err
}

func (n *node) mayKnowWeibars() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return !time.Now().Before(n.tinybarsUntil)
}

func (n *node) noteTinybarsOnly() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.tinybarsUntil = time.Now().Add(retryWeibarsAfter)
}

func (r *Result) toWeibars(exact bool) {
	if r.Exact = exact; exact {
		return
	}
	for _, amount := range []*Number{&r.Amount, &r.GasPrice, &r.MaxFeePerGas, &r.MaxPriorityFeePerGas} {
		*amount, _ = amount.inWeibars() // 0 if it is out of range
	}
}

func (l *resultList) toWeibars(exact bool) {
	for i := range l.Results {
		l.Results[i].toWeibars(exact)
	}
}
