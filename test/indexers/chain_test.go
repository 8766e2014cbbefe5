package indexers

import (
	"fmt"
	"math/big"
	"strings"
	"time"

	"subrelay/internal/source/simnet"
)

const blockTime = 2 * time.Second

// chain is a simulated chain, with the transfers that an indexer must find on it.
type chain struct {
	node        *simnet.Node
	evm, native string // the tokens of the manual's configurations
	alice, bob  string
	clock       time.Time // of the newest block
	amount      int64     // of the newest transfer: no two are the same
	transfers   []transfer
}

type transfer struct {
	line    string // block number and hash, transaction, log index, token, from, to, value
	gasUsed int64
}

// newChain returns a chain that has room for so many blocks before the present.
func newChain(blocks int) *chain {
	c := &chain{clock: time.Now().Add(-time.Duration(blocks) * blockTime)}
	c.node = simnet.NewAt(c.clock)
	c.node.Speak(simnet.Current)
	market := simnet.NewMarket(c.node)
	tokens, accounts := market.Tokens(), market.Accounts()
	c.evm, c.native = tokens[0].Address, tokens[len(tokens)-1].Address
	c.alice, c.bob = accounts[0].Address, accounts[1].Address
	return c
}

// wideChain has far more blocks than one eth_getLogs may span.
func wideChain() *chain {
	const stretches, stretch = 10, 4000
	c := newChain(stretches * stretch)
	for range stretches {
		c.trade(1)
		c.idle(stretch - 1)
	}
	return c
}

// denseChain has more transfers than one eth_getLogs may return, within the
// first range that either indexer asks for.
func denseChain() *chain {
	c := newChain(50)
	c.idle(2)
	for range 6 {
		c.trade(850)
	}
	c.idle(42) // Ponder's backfill ends 30 blocks before the head
	return c
}

// busyChain has transfers in every other block.
func busyChain() *chain {
	c := newChain(100)
	for range 50 {
		c.idle(1)
		c.trade(2)
	}
	return c
}

func (c *chain) mine(txs ...simnet.Tx) simnet.Block {
	if c.clock = c.clock.Add(blockTime); c.clock.After(time.Now()) {
		c.clock = time.Now()
	}
	return c.node.MineAt(c.clock, txs...)
}

func (c *chain) idle(blocks int) {
	for range blocks {
		c.mine()
	}
}

// trade mines a block with so many transfers of each token, among transactions
// that an indexer must pass over.
func (c *chain) trade(count int) {
	c.mineTransfers(
		simnet.Tx{From: c.alice, Logs: []simnet.Log{simnet.Transfer(simnet.Address(99), c.alice, c.bob, 1)}},
		simnet.Tx{From: c.alice, To: c.evm, Result: "WRONG_NONCE"},
		c.pay(c.native, count),
		simnet.Tx{From: c.alice, To: c.evm, Result: "CONTRACT_REVERT_EXECUTED"},
		simnet.Tx{From: c.bob, Logs: []simnet.Log{simnet.Approval(c.evm, c.bob, c.alice, 1)}},
		c.pay(c.evm, count),
	)
}

// goOn mines what comes after the backfill. A block with only native transfers
// is the one that the mirror node's own bloom would hide.
func (c *chain) goOn() {
	c.trade(2)
	c.mineTransfers(c.pay(c.native, 1))
	c.idle(1)
	c.mineTransfers(c.pay(c.evm, 1))
}

func (c *chain) pay(token string, count int) simnet.Tx {
	tx := simnet.Tx{From: c.alice, Synthetic: token == c.native}
	for range count {
		c.amount++
		tx.Logs = append(tx.Logs, simnet.Transfer(token, c.alice, c.bob, c.amount))
	}
	if !tx.Synthetic {
		tx.GasUsed = 30_000 + c.amount
	}
	return tx
}

func (c *chain) mineTransfers(txs ...simnet.Tx) {
	block := c.mine(txs...)
	gasUsed := map[string]int64{}
	for i, tx := range block.Txs {
		gasUsed[tx.Hash] = txs[i].GasUsed
	}
	for _, log := range block.Logs {
		if log.Topics[0] == simnet.TransferTopic && (log.Address == c.evm || log.Address == c.native) {
			value, _ := new(big.Int).SetString(log.Data, 0)
			line := fmt.Sprintln(log.BlockNumber, log.BlockHash, log.TxHash, log.Index, log.Address, c.alice, c.bob, value)
			c.transfers = append(c.transfers, transfer{strings.TrimSpace(line), gasUsed[log.TxHash]})
		}
	}
}

// lines returns the transfers as the indexers print them.
func (c *chain) lines(withReceipts bool) (lines []string) {
	for _, t := range c.transfers {
		if withReceipts {
			t.line += fmt.Sprint(" 1 ", t.gasUsed)
		}
		lines = append(lines, t.line)
	}
	return lines
}
