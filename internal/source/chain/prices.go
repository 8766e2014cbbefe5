package chain

import (
	"context"
	"math/big"
	"slices"
	"sort"
	"sync"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/source/mirror"
)

const (
	// The price of gas follows the exchange rate, which changes once an hour. So if
	// it is the same at two times this far apart, it was the same between them.
	steadyPrice = 10 * time.Minute

	// bisectAbove is the width above which a change is looked for by halves.
	bisectAbove = 10 * time.Second

	maxPeriods = 1024
)

// prices is the periods in which the price of gas is known, in order.
type prices struct {
	mu      sync.Mutex
	periods []period
}

type period struct {
	from, to mirror.Timestamp
	tinybars uint64
}

func (p *prices) clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.periods = nil
}

// search returns the place of the first period that ends at t or later.
func (p *prices) search(t mirror.Timestamp) int {
	return sort.Search(len(p.periods), func(i int) bool { return p.periods[i].to >= t })
}

// at returns the price at t, or else the time at which to ask for it so as to
// learn the most. Nothing after latest can be asked for.
func (p *prices) at(t, latest mirror.Timestamp) (tinybars uint64, ask mirror.Timestamp, known bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	i := p.search(t)
	if i < len(p.periods) && p.periods[i].from <= t {
		return p.periods[i].tinybars, 0, true
	}
	if i == 0 || t.Sub(p.periods[i-1].to) > steadyPrice {
		return 0, t, false
	}
	before := p.periods[i-1]
	if i == len(p.periods) || p.periods[i].from.Sub(before.to) > steadyPrice {
		return before.tinybars, max(t, min(before.to.Add(steadyPrice), latest)), false
	}
	if gap := p.periods[i].from.Sub(before.to); gap > bisectAbove {
		return before.tinybars, before.to.Add(gap / 2), false
	}
	return before.tinybars, t, false
}

// add notes the price at t, and joins it to the periods beside it that agree.
func (p *prices) add(t mirror.Timestamp, tinybars uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.periods) == maxPeriods {
		p.periods = slices.Delete(p.periods, 0, maxPeriods/2)
	}
	first := p.search(t)
	if first < len(p.periods) && p.periods[first].from <= t {
		return
	}
	joined, end := period{t, t, tinybars}, first
	if end < len(p.periods) && p.periods[end].tinybars == tinybars && p.periods[end].from.Sub(t) <= steadyPrice {
		joined.to = p.periods[end].to
		end++
	}
	if first > 0 && p.periods[first-1].tinybars == tinybars && t.Sub(p.periods[first-1].to) <= steadyPrice {
		first--
		joined.from = p.periods[first].from
	}
	p.periods = slices.Replace(p.periods, first, end, joined)
}

// gasPrice returns the network's price of gas in a block, in weibars. If the
// mirror node will not say, it is the price of shortly before, or else zero.
func (c *Chain) gasPrice(ctx context.Context, block *mirror.Block) (*eth.Big, error) {
	head, _ := c.Head()
	for {
		if c.isFormer(block.Timestamp.To) {
			return weibars(0), ErrReset
		}
		tinybars, ask, known := c.prices.at(block.Timestamp.From, head.Timestamp.From)
		if known {
			return weibars(tinybars), nil
		}
		answered, err := c.priceAsks.Get(ctx, ask, func() (bool, time.Duration, error) {
			answered, err := c.insist(ctx, "gas price", "", func(ctx context.Context) error {
				price, err := c.mirror.GasPrice(ctx, ask)
				if err == nil {
					c.prices.add(ask, price)
				}
				return err
			})
			return answered, 0, err
		})
		if !answered {
			return weibars(tinybars), err
		}
	}
}

// weibars converts tinybars (8 decimals) to Ethereum's 18 decimals.
func weibars(tinybars uint64) *eth.Big {
	n := new(big.Int).SetUint64(tinybars)
	return (*eth.Big)(n.Mul(n, big.NewInt(1e10)))
}
