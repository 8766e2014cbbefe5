package mirror

import (
	"context"
	"net/url"
)

type fee struct {
	flaws
	Gas  uint64 `json:"gas"`
	Type string `json:"transaction_type"`
}

func (f *fee) id() rowID { return identify(f.Type, f.found) }

type feeList struct {
	Fees []fee `json:"fees"`
}

func (l *feeList) valid() bool { return l.Fees != nil }

func (l *feeList) inspect(c *Client, req request) {
	for i := range l.Fees {
		f := &l.Fees[i]
		f.checkQuantity("gas", &f.Gas)
		f.require("gas", f.Gas != 0)
		f.require("transaction_type", f.Type != "")
		c.report(req.route, f)
	}
}

// GasPrice returns the price of gas at a time, or today's for the time 0. It
// is 0 if the node has none.
func (c *Client) GasPrice(ctx context.Context, at Timestamp) (tinybars uint64, err error) {
	query := url.Values{}
	if at != 0 {
		query.Set("timestamp", "lte:"+at.String())
	}
	got, err := lookup[feeList](ctx, c, "network/{id}", "fees", query)
	for _, f := range got.Fees {
		// Gas costs the same in a contract call, should the right row be unreadable.
		if f.Gas != 0 && (f.Type == "EthereumTransaction" || tinybars == 0) {
			tinybars = f.Gas
		}
	}
	return tinybars, err
}
