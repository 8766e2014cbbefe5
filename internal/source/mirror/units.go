package mirror

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"time"

	"subrelay/internal/source/rest"
)

// retryWeibarsAfter is how long a node that refused hbar=false is asked
// without it. It may have been upgraded since.
const retryWeibarsAfter = 10 * time.Minute

// unitParam, set to false, asks for amounts in weibars.
const unitParam = "hbar"

// askInWeibars is [ask] for a request that is priced. A node that does not know
// hbar=false answers 400, and gives its amounts cut to tinybars.
func askInWeibars[T any, P answer[T]](ctx context.Context, c *Client, n *node, req request) (out T, err error) {
	badRequest := rest.StatusError(http.StatusBadRequest)
	tryExact := n.mayKnowWeibars()
	if tryExact {
		exact := req
		exact.query = url.Values{unitParam: {"false"}}
		maps.Copy(exact.query, req.query)
		if out, err = ask[T, P](ctx, c, n, exact); !errors.Is(err, badRequest) {
			return out, err
		}
	}
	out, err = ask[T, P](ctx, c, n, req)
	if tryExact && (err == nil || errors.Is(err, ErrNotFound)) { // so it was hbar that it refused
		n.noteTinybarsOnly()
	}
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

// toWeibars is told whether the amounts are in weibars already.
func (r *resultRow) toWeibars(exact bool) {
	if r.Exact = exact; exact {
		return
	}
	convert := func(field string, amount *Number) {
		weibars, err := amount.inWeibars()
		if err != nil {
			r.note(field, *amount)
		}
		*amount = weibars
	}
	convert("amount", &r.Amount)
	convert("gas_price", &r.GasPrice)
	convert("max_fee_per_gas", &r.MaxFeePerGas)
	convert("max_priority_fee_per_gas", &r.MaxPriorityFeePerGas)
}
