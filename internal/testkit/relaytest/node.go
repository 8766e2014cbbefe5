package relaytest

import (
	"slices"
	"time"

	"subrelay/internal/source/simnet"
)

// NewNode returns a node with three contracts, of which number n is at simnet.Address(n).
func NewNode() *simnet.Node { return withContracts(time.Now()) }

func withContracts(began time.Time) *simnet.Node {
	node := simnet.NewAt(began)
	for n := range 3 {
		node.AddContract(simnet.Address(n))
	}
	return node
}

// OneTransfer returns a log of contract 0.
func OneTransfer() simnet.Log {
	return simnet.Transfer(simnet.Address(0), simnet.Address(1), simnet.Address(2), 1)
}

// NodeWithPast returns a node whose blocks 1 to count have a transaction each, with some logs.
func NodeWithPast(count, logs int) *simnet.Node {
	began := time.Now().Add(-time.Duration(count+1) * 2 * time.Second)
	node := withContracts(began)
	for n := 1; n <= count; n++ {
		node.MineAt(began.Add(time.Duration(n)*2*time.Second), simnet.Tx{Logs: slices.Repeat([]simnet.Log{OneTransfer()}, logs)})
	}
	return node
}
