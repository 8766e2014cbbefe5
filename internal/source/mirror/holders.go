package mirror

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/event"
)

// By its EVM address, the logs route has only the contract that is there now:
// for one that was deleted it may answer an empty list. By id it has any. So the
// client finds out which contracts have held an address, and asks by their ids.

const (
	// holdersLife bounds how late a contract is found that replaces a deleted one.
	holdersLife = 30 * time.Second

	// maxHolders is how many contracts at one address are worth a request each.
	maxHolders = 8
)

// holder is a contract that has, or had, an address.
type holder struct {
	id      EntityID
	created Timestamp // 0 if that is not known
}

// holders is what a lookup found at an address.
type holders struct {
	all    []holder // oldest first
	vacant bool     // none of them is there now
	traced bool     // those before the first have been looked for

	head  Timestamp // of the chain at the lookup
	valid Timestamp // no other contract has logs there up to this time
	at    time.Time
}

// outdated reports whether h should be looked up again before it is used for a request.
func (c *Client) outdated(h holders, needs Timestamp) bool {
	moved := c.failover.newest().Timestamp.To > h.head
	if h.vacant && needs > h.head { // a contract can come and go in one transaction
		return true
	}
	return c.Settled() > h.valid || moved && time.Since(h.at) >= holdersLife
}

// lookUpHolder finds the contract that is at an address, or was there last.
func (c *Client) lookUpHolder(ctx context.Context, address eth.Address) (h holders, err error) {
	h, _ = c.holders.get(address)
	head := c.failover.newest().Timestamp.To
	got, settled, err := get[entity](ctx, c, request{route: "contracts/{id}", id: address.String()})
	if err != nil && !errors.Is(err, ErrNotFound) {
		return h, err
	}
	h.head, h.valid, h.at = head, settled.Add(c.cfg.SettleWindow/2), time.Now()
	h.vacant = got.ContractID == "" || string(got.Deleted) == "true"
	if got.ContractID != "" && !slices.ContainsFunc(h.all, func(known holder) bool { return known.id == got.ContractID }) {
		// Others may have come and gone since the last lookup.
		h.all, h.traced = append(slices.Clip(h.all), got.holder()), false
	}
	c.holders.set(address, h)
	return h, err
}

// trace adds the contracts that had the address before its newest holder.
func (c *Client) trace(ctx context.Context, address eth.Address, h holders) (holders, error) {
	found := slices.Clone(h.all[len(h.all)-1:])
	for found[0].created != 0 && len(found) <= maxHolders {
		got, err := lookup[entity](ctx, c, "contracts/{id}", address.String(), url.Values{"timestamp": {"lt:" + found[0].created.String()}})
		if err != nil && !isRefusal(err) {
			return h, err
		}
		earlier := got.holder()
		if earlier.id == "" || earlier.created >= found[0].created {
			break
		}
		found = slices.Insert(found, 0, earlier)
	}
	unlisted := slices.DeleteFunc(slices.Clone(h.all), func(known holder) bool { return slices.Contains(found, known) })
	h.all, h.traced = slices.Concat(unlisted, found), true
	c.holders.set(address, h)
	return h, nil
}

// holdersOf returns the contracts that may have logs at an address after a time.
// With an error, it returns what was known before.
func (c *Client) holdersOf(ctx context.Context, address eth.Address, after, needs Timestamp) (h holders, err error) {
	ctx = WithTimeout(ctx, probeTimeout+2*c.Latency())
	h, known := c.holders.get(address)
	if !known || c.outdated(h, needs) {
		if h, err = c.lookUpHolder(ctx, address); err != nil && !errors.Is(err, ErrNotFound) {
			return h, err
		}
	}
	if n := len(h.all); n > 0 && !h.traced && after < h.all[n-1].created {
		return c.trace(ctx, address, h)
	}
	return h, nil
}

// names returns what to ask the logs route for after a time, oldest first.
func (h holders) names(address eth.Address, after Timestamp) (names []string) {
	for i, one := range h.all {
		if replaced := i+1 < len(h.all) && h.all[i+1].created != 0 && h.all[i+1].created <= after; !replaced {
			names = append(names, string(one.id))
		}
	}
	if h.vacant || len(names) == 0 { // for the next contract, or an account
		names = append(names, address.String())
	}
	return names
}

// contractLogs returns the first page of the logs at the query's one address. It
// gives [ErrNotFound] if only the route for all logs can have them.
func (c *Client) contractLogs(ctx context.Context, q LogQuery, span Span, req request) (page Page[Log], err error) {
	address := q.addresses[0]
	req.route, req.id, req.query = "contracts/{id}/results/logs", address.String(), q.values(span.After)
	if address.IsLongZero() || !span.After.Before(event.End(span.Through)) { // which is an id
		return list[Log, logList](ctx, c, req, span)
	}
	h, err := c.holdersOf(ctx, address, span.After.Time, req.needs)
	if err != nil && ctx.Err() != nil {
		return page, err
	}
	names := h.names(address, span.After.Time)
	if err != nil || len(names) > maxHolders {
		return page, ErrNotFound
	}
	if page, err = c.firstPageOf(ctx, names, req, span); err != nil {
		return page, err
	}
	if len(page.Rows) > 0 && h.vacant && h.lacks(page.Rows[0].ContractID) {
		// A newcomer, and one may have come and gone before it.
		if h, err = c.lookUpHolder(ctx, address); err == nil && !h.lacks(page.Rows[0].ContractID) {
			return c.contractLogs(ctx, q, span, req)
		}
	}
	if req.needs == 0 && len(page.Rows) == 0 {
		page.Reached = event.Later(span.After, event.Earlier(page.Reached, event.End(h.valid)))
	}
	return page, nil
}

func (h holders) lacks(id EntityID) bool {
	return !slices.ContainsFunc(h.all, func(known holder) bool { return known.id == id })
}

// firstPageOf returns the first page of the logs of contracts that came one after another.
func (c *Client) firstPageOf(ctx context.Context, names []string, req request, span Span) (first Page[Log], err error) {
	for i, name := range names {
		req.id = name
		page, err := list[Log, logList](ctx, c, req, span)
		switch {
		case errors.Is(err, ErrNotFound) && i > 0: // nobody has the address now
		case err != nil:
			return page, err
		case len(page.Rows) > 0 && i+1 < len(names): // the next one's logs may follow at once
			page.Reached, page.More = page.Rows[len(page.Rows)-1].Position(), true
			return page, nil
		case len(page.Rows) > 0:
			return page, nil
		case i == 0 || page.Reached.Before(first.Reached):
			first = page
		}
	}
	return first, nil
}
