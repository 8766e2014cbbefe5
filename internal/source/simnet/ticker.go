package simnet

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

const (
	tinybarsPerHbar = 100_000_000
	openingPrice    = 10_000 // cents
	reportRounds    = 5      // how many blocks lie between the chunked messages
	chunkSize       = 1024
)

// Topic returns the id of the topic that has a price in every block, as
// {"symbol":"GOLD","price":100.25}. Now and then one comes with a long report,
// in chunks.
func (m *Market) Topic() string { return m.topic.ID }

// quotes moves the price, and returns the transactions that publish it.
func (m *Market) quotes(round int) []Tx {
	m.price = max(1, m.price+rand.Int64N(101)-50)
	quote := fmt.Sprintf(`{"symbol":%q,"price":%d.%02d`, m.tokens[0].Symbol, m.price/100, m.price%100)
	if round%reportRounds != reportRounds-1 {
		return []Tx{Submit(m.topic.ID, quote+"}")}
	}
	text := fmt.Sprintf(`%s,"report":%q}`, quote, strings.Repeat("Trade was steady. ", 60))
	return SubmitChunks(m.topic.ID, timestampOf(time.Now()), text[:chunkSize], text[chunkSize:])
}

// tip returns a payment of up to 20 HBAR to the second trader, and settles it.
func (m *Market) tip() Tx {
	from, to := m.accounts[2+rand.N(len(m.accounts)-2)], m.accounts[1]
	amount := (1 + rand.Int64N(20)) * tinybarsPerHbar
	m.node.Update(from.ID, func(s *State) { s.Balance -= amount })
	m.node.Update(to.ID, func(s *State) { s.Balance += amount })
	tx := Pay(from.ID, to.ID, amount)
	tx.Memo = "from " + from.Name
	return tx
}

// Payee returns the trader who is paid HBAR in every block.
func (m *Market) Payee() Trader { return m.accounts[1] }
