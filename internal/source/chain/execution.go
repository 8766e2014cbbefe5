package chain

import (
	"subrelay/internal/eth"
	"subrelay/internal/source/mirror"
)

// role is what one of Hedera's transactions is to Ethereum.
type role uint8

const (
	ran      role = iota // in the EVM, at the top level: signed, sent through Hedera's API, or scheduled
	child                // made by another. It is listed if it has logs of its own
	native               // a token transfer or the like, of which the EVM knows only its logs
	rejected             // it never ran, so it has a receipt but is in no block
)

// outcome ranks the executions that share a hash.
type outcome uint8

const (
	neverRan outcome = iota
	failed
	succeeded
)

// execution is a transaction in its block. A transaction and a receipt are both made from it.
type execution struct {
	mirror.Result
	block *mirror.Block
	hash  eth.Hash
	name  string // Hedera's for the kind of transaction, where it is known
	logs  []*eth.Log

	role          role
	listed        bool
	index         uint64
	cumulativeGas uint64
	lacksLogs     bool // by its bloom, and it has not settled
	lacksGas      bool // a result that is still to come may be before it
}

// standIn returns the execution for a log that has no result. It is addressed to the token.
func standIn(block *mirror.Block, t mirror.Timestamp, log *eth.Log) *execution {
	return &execution{
		Result: mirror.Result{
			Timestamp: t, Result: "SUCCESS", Status: "0x1", To: log.Address[:], TransactionIndex: new(uint64(log.TransactionIndex)),
		},
		block: block, hash: log.TransactionHash, role: native,
	}
}

// showsGap reports whether r, at a place among its block's executions, is a sign of a missing
// result: an index before it is skipped, or it stands in for a log that has none.
func (r *execution) showsGap(place int) bool {
	return r.index > uint64(place) || r.role == native && len(r.Hash) == 0
}

func (r *execution) outcome() outcome {
	switch {
	case r.role == rejected:
		return neverRan
	case r.Succeeded():
		return succeeded
	}
	return failed
}

// gasUsed returns the execution's share of its block's gas. A child's is in its parent's.
func (r *execution) gasUsed() uint64 {
	if r.role != ran {
		return 0
	}
	return r.GasUsed
}

// readiness judges whether an execution that has not settled has its index and all its logs.
func (r *execution) readiness() readiness {
	if r.role == ran && (r.TransactionIndex == nil || r.lacksLogs) {
		return unfinished
	}
	return whole
}
