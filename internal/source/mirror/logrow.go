package mirror

import (
	"crypto/sha256"
	"math"

	"subrelay/internal/eth"
)

// logRow is a log as it is decoded.
type logRow struct {
	Log
	flaws
	Index *int32 `json:"index"` // nil if it is unreadable
}

func (r *logRow) id() rowID {
	return identify(r.Timestamp, r.Index != nil, r.Log.Index, r.TransactionHash, r.Address, r.Topics, sha256.Sum256(r.Data))
}

func (r *logRow) check() {
	// The highest indexes are kept for guesses, and for the end of a time.
	if r.Index != nil && (*r.Index < 0 || *r.Index > math.MaxInt32/2) {
		r.note("index", *r.Index)
		r.Index = nil
	}
	r.require("index", r.Index != nil)
	if r.Index != nil {
		r.Log.Index = *r.Index
	}
	r.checkID("contract_id", &r.ContractID)
	r.checkAddress("address", &r.Address)
	r.require("address", len(r.Address) > 0)
	if len(r.Address) == 0 {
		if address, ok := r.ContractID.LongZero(); ok {
			r.Address = address[:]
		}
	}
	if len(r.Topics) > eth.MaxTopics {
		r.note("topics", len(r.Topics))
		r.Topics = r.Topics[:eth.MaxTopics]
	}
	r.checkWords("topics", r.Topics)
	r.checkHash("block_hash", &r.BlockHash)
	r.checkHash("transaction_hash", &r.TransactionHash)
	r.checkOptional("block_number", &r.BlockNumber, maxQuantity)
	r.checkOptional("transaction_index", &r.TransactionIndex, maxTransactionIndex)
}

// blank reports whether nothing is left that would make the row a log.
func (r *logRow) blank() bool {
	return r.Timestamp == 0 && len(r.TransactionHash)+len(r.Address)+len(r.Topics)+len(r.Data) == 0
}

func (r *logRow) place() place {
	return place{
		Position: r.Position(), row: r, timeField: "timestamp",
		noIndex: r.Index == nil, transaction: r.TransactionHash, block: r.BlockNumber,
	}
}

func (r *logRow) at(p Position) Log {
	log := r.Log
	log.Timestamp, log.Index = p.Time, p.Index
	return log
}
