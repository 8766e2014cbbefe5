package simnet

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"
)

const (
	blockInterval = 2 * time.Second
	blocksKept    = 1800 // an hour

	tokenDecimals  = 6
	tokenUnit      = 1_000_000
	openingBalance = 100_000 * tokenUnit
	openingHbar    = 1_000_000 * tinybarsPerHbar
)

// Listing is a token that a market trades.
type Listing struct {
	Symbol, Address, ID string
	Native              bool // a Hedera token with synthetic logs, not an ERC-20 contract
}

// Trader is an account that trades in a market.
type Trader struct{ Name, Address, ID string }

// Market keeps a few tokens trading on a node.
type Market struct {
	node     *Node
	tokens   []Listing
	accounts []Trader
	balances map[stake]int64

	badge      Entity    // a token that the first trader takes and gives back
	paymentDue time.Time // when the first trader next pays

	topic Entity
	price int64 // of the first token, in cents
}

// stake is one trader's share of one token.
type stake struct {
	token  Listing
	trader Trader
}

// NewMarket adds a market's tokens and accounts to a node. Their addresses are
// the same in every run.
func NewMarket(node *Node) *Market {
	m := &Market{node: node, balances: map[stake]int64{}}
	addressOf := func(name string) string { return hederaHash(name)[:2+2*addressSize] }
	for i := range 5 {
		name := fmt.Sprint("trader-", i+1)
		e := node.AddAccount(addressOf(name))
		node.Update(e.ID, func(s *State) { s.Memo, s.Balance = name, openingHbar })
		m.accounts = append(m.accounts, Trader{name, e.Address, e.ID})
	}
	for _, symbol := range []string{"GOLD", "SILVER"} {
		e := node.AddContract(addressOf(symbol))
		node.Update(e.ID, func(s *State) { s.Memo = symbol })
		m.tokens = append(m.tokens, Listing{symbol, e.Address, e.ID, false})
	}
	e := node.AddToken("", State{
		Name: "Copper", Symbol: "COPPER", Decimals: tokenDecimals,
		Supply: openingBalance * int64(len(m.accounts)), Treasury: m.accounts[0].ID,
	})
	m.tokens = append(m.tokens, Listing{"COPPER", e.Address, e.ID, true})
	m.badge = node.AddToken("", State{Name: "Badge", Symbol: "BADGE", Treasury: m.accounts[1].ID})
	m.topic, m.price = node.AddTopic(""), openingPrice
	m.paymentDue = paymentAfter(time.Now())
	for _, token := range m.tokens {
		for _, trader := range m.accounts {
			m.credit(token, trader, openingBalance)
		}
	}
	return m
}

// Tokens returns what is traded: ERC-20 contracts first, then a native token.
func (m *Market) Tokens() []Listing { return slices.Clone(m.tokens) }

// Accounts returns who trades.
func (m *Market) Accounts() []Trader { return slices.Clone(m.accounts) }

// Run mines a block every two seconds until ctx ends, and keeps the last
// hour's. Every token moves in every block, and what [Market.Exhibits] names
// changes as it says. Call it once.
func (m *Market) Run(ctx context.Context) {
	for round := 0; sleep(ctx, blockInterval) == nil; round++ {
		var txs []Tx
		for _, token := range m.tokens {
			txs = append(txs, m.trade(token, transfer))
		}
		for range rand.N(3) {
			txs = append(txs, m.trade(m.tokens[rand.N(len(m.tokens))], rand.N(moves)))
		}
		txs = slices.Concat(txs, m.routine(round), m.payments(), m.quotes(round), []Tx{m.tip()})
		for _, tx := range m.node.Mine(txs...).Txs {
			m.node.Update(tx.From, func(s *State) { s.Balance -= tx.fee() })
		}
		m.node.Prune(blocksKept)
	}
}

// move is something that a trader does.
type move int

const (
	transfer move = iota
	approve
	mint
	overdraw
	moves // how many there are
)

// trade makes a move between two random traders, and settles their balances.
func (m *Market) trade(token Listing, what move) Tx {
	pair := rand.Perm(len(m.accounts))
	from, to := m.accounts[pair[0]], m.accounts[pair[1]]
	balance := m.balances[stake{token, from}]
	amount := min(balance, (1+rand.Int64N(500))*tokenUnit)
	call := func(selector string, amount int64) string {
		return selector + digits(Topic(to.Address)) + digits(Word(amount))
	}

	tx := Tx{From: from.Address, To: token.Address, Synthetic: token.Native}
	switch what {
	case approve:
		tx.Input, tx.Logs = call("0x095ea7b3", amount), []Log{Approval(token.Address, from.Address, to.Address, amount)}
	case mint:
		tx.Input, tx.Logs = call("0x40c10f19", amount), []Log{Transfer(token.Address, ZeroAddress, to.Address, amount)}
		m.credit(token, to, amount)
		if token.Native {
			m.node.Update(token.ID, func(s *State) { s.Supply += amount })
		}
	case overdraw:
		tx.Input, tx.Result = call("0xa9059cbb", balance+tokenUnit), "CONTRACT_REVERT_EXECUTED"
		if token.Native {
			tx.Result = "INSUFFICIENT_TOKEN_BALANCE"
		}
	default:
		tx.Input, tx.Logs = call("0xa9059cbb", amount), []Log{Transfer(token.Address, from.Address, to.Address, amount)}
		m.credit(token, from, -amount)
		m.credit(token, to, amount)
	}
	return tx
}

// credit changes a balance. The mirror node knows those of native tokens only.
func (m *Market) credit(token Listing, trader Trader, amount int64) {
	m.balances[stake{token, trader}] += amount
	if token.Native {
		m.node.Associate(trader.ID, token.ID, m.balances[stake{token, trader}])
	}
}
