package simnet

import (
	"math/big"
	"sort"
)

const (
	defaultGasPrice   = 71 // tinybars
	weibarsPerTinybar = 10_000_000_000
)

// SetGasPrice sets the network's price of gas for the blocks mined from now on.
func (n *Node) SetGasPrice(tinybars int64) {
	n.chain.mu.Lock()
	defer n.chain.mu.Unlock()
	n.chain.gasPrice = tinybars
}

func (c *call) getFees() answer {
	price := c.gasPrice
	if c.query.values("timestamp") != nil {
		at := Timestamp(c.query.bounds("timestamp").high)
		later := sort.Search(len(c.blocks), func(i int) bool { return c.blocks[i].from > at })
		price = c.blocks[max(later-1, 0)].gasPrice
	}
	var fees []object
	for _, name := range []string{"ContractCall", "ContractCreate", "EthereumTransaction"} {
		fees = append(fees, object{"gas": price, "transaction_type": name})
	}
	// The price follows the exchange rate, while this is the fee schedule's.
	const scheduleTime = "1700000000.000000000"
	return found(object{"fees": fees, "timestamp": scheduleTime})
}

func weibars(tinybars int64) *big.Int {
	return new(big.Int).Mul(big.NewInt(tinybars), big.NewInt(weibarsPerTinybar))
}

// inUnit returns weibars as the request wants them: whole, or cut to tinybars.
func (c *call) inUnit(weibars *big.Int) *big.Int {
	if c.query.is("hbar", "false") {
		return weibars
	}
	return new(big.Int).Quo(weibars, big.NewInt(weibarsPerTinybar))
}

// feeField renders a price of gas. The importer stores it with a sign bit, and
// the server drops one leading zero at most, so 142 comes as 0x08e.
func (c *call) feeField(weibars *big.Int) string {
	if weibars == nil {
		return "0x"
	}
	price := c.inUnit(weibars)
	stored := encodeHex(price.FillBytes(make([]byte, price.BitLen()/8+1)))
	if stored[2] == '0' {
		return "0x" + stored[3:]
	}
	return stored
}
