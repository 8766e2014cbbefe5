package simnet

import (
	"fmt"
	"time"
)

const (
	// routineRounds is how many blocks lie between the changes that are not left to chance.
	routineRounds = 3

	// paymentInterval is how often the first trader makes a payment whose id
	// follows from the clock, so that it can be watched before it lands.
	paymentInterval = 10 * time.Second
)

// Exhibit is something in a market whose state is going to change.
type Exhibit struct {
	Kind   string // account, token, contract or transaction
	ID     string
	Change string // in words
}

// Exhibits returns one of each kind, and a second transaction for whoever comes
// too late for the first.
func (m *Market) Exhibits() []Exhibit {
	payer, contract, native := m.accounts[0], m.tokens[0], m.tokens[len(m.tokens)-1]
	exhibits := []Exhibit{
		{"account", payer.ID, "pays fees, and the token " + m.badge.ID + " joins and leaves it"},
		{"token", native.ID, "is " + native.Symbol + ", whose supply grows"},
		{"contract", contract.ID, "is " + contract.Symbol + ", whose nonce grows"},
	}
	for _, wait := range []time.Duration{paymentInterval, 2 * time.Minute} {
		due := paymentAfter(time.Now().Add(wait))
		exhibits = append(exhibits, Exhibit{"transaction", fmt.Sprintf("%s@%d.000000000", payer.ID, due.Unix()), "lands at " + due.Format(time.TimeOnly)})
	}
	return exhibits
}

// routine changes the entities among the exhibits, and returns the transactions for that.
func (m *Market) routine(round int) []Tx {
	if round%routineRounds != 0 {
		return nil
	}
	if holder := m.accounts[0].ID; round/routineRounds%2 == 0 {
		m.node.Associate(holder, m.badge.ID, 0)
	} else {
		m.node.Dissociate(holder, m.badge.ID)
	}
	m.node.Update(m.tokens[0].ID, func(s *State) { s.Nonce++ })
	return []Tx{m.trade(m.tokens[len(m.tokens)-1], mint)}
}

func paymentAfter(t time.Time) time.Time { return t.Truncate(paymentInterval).Add(paymentInterval) }

// payments returns the payment that is due, if one is.
func (m *Market) payments() []Tx {
	now := time.Now()
	if now.Before(m.paymentDue) {
		return nil
	}
	payer := m.accounts[0]
	id := fmt.Sprintf("%s-%d-000000000", payer.ID, m.paymentDue.Unix())
	m.paymentDue = paymentAfter(now)
	return []Tx{{ID: id, From: payer.Address, To: m.accounts[1].Address, Synthetic: true}}
}
