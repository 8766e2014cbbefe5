package chain

import (
	"cmp"
	"slices"

	"subrelay/internal/eth"
	"subrelay/internal/source/mirror"
)

// blockRows is what the mirror node shows of one block.
type blockRows struct {
	blockLogs
	results []mirror.Result

	calls calls
}

// contents is a block as Ethereum would have it. Every read and every stream
// takes a block's transactions from here, and so they agree. It never changes.
type contents struct {
	blockRows

	// executions is in the order of consensus. It has more than the block lists.
	executions []*execution

	state        readiness // of the whole, with its logs
	lacksResults bool      // the block's gas says that some are still to come
}

// assemble works out a block's contents.
func assemble(rows blockRows) *contents {
	b := &contents{blockRows: rows}
	b.addResults()
	b.addLogs()
	b.number()
	b.judge()
	return b
}

// with returns the contents with a result that was found by its hash.
func (b *contents) with(result mirror.Result) *contents {
	rows := b.blockRows
	i, found := slices.BinarySearchFunc(rows.results, result.Timestamp, func(r mirror.Result, t mirror.Timestamp) int {
		return cmp.Compare(r.Timestamp, t)
	})
	if found {
		return b
	}
	rows.results = slices.Insert(slices.Clone(rows.results), i, result)
	return assemble(rows)
}

// listed returns the block's transactions.
func (b *contents) listed() []*execution {
	return slices.DeleteFunc(slices.Clone(b.executions), func(r *execution) bool { return !r.listed })
}

// streamed returns the executions after a position that transactionReceipts has.
func (b *contents) streamed(after Position) []*execution {
	return slices.DeleteFunc(slices.Clone(b.executions), func(r *execution) bool {
		return r.role != ran && r.role != rejected || !after.Before(r.Position())
	})
}

// find returns the execution that has a hash, or nil. Of several rejections it returns the last.
func (b *contents) find(hash eth.Hash) *execution {
	for _, r := range slices.Backward(b.executions) {
		if r.hash == hash {
			return r
		}
	}
	return nil
}

// addResults makes an execution of each result. Where a hash has run, only its best
// outcome is kept.
func (b *contents) addResults() {
	unsignedGas := b.block.GasUsed
	for _, result := range b.results {
		if result.Signed() {
			unsignedGas -= min(unsignedGas, result.GasUsed)
		}
	}
	best := map[eth.Hash]*execution{}
	for _, result := range b.results {
		call, _, _ := b.calls.at(result.Timestamp)
		r := &execution{Result: result, block: &b.block, hash: result.Hash.Hash(), name: call.Name}
		r.role = b.roleOf(result, unsignedGas)
		if r.role == ran && !result.Signed() {
			unsignedGas -= min(unsignedGas, result.GasUsed)
		}
		if other := best[r.hash]; other == nil || r.outcome() > other.outcome() {
			best[r.hash] = r
		}
		b.executions = append(b.executions, r)
	}
	b.executions = slices.DeleteFunc(b.executions, func(r *execution) bool {
		winner := best[r.hash]
		return r != winner && winner.role != rejected && r.hash != eth.Hash{}
	})
}

// roleOf tells what a result is, given how much of the block's gas is left for
// results that are not signed.
func (b *contents) roleOf(result mirror.Result, unsignedGas uint64) role {
	switch {
	case isNative(result):
		return native
	case !result.Signed() && b.isChild(result, unsignedGas):
		return child
	case wasRejected(&result):
		return rejected
	}
	return ran
}

func wasRejected(result *mirror.Result) bool {
	return result.Result == "WRONG_NONCE" || !result.Succeeded() && result.GasUsed == 0
}

// isNative reports whether a result is one that newer mirror nodes make up for
// a native transaction with logs.
func isNative(result mirror.Result) bool {
	return !result.Signed() && result.Succeeded() && result.GasLimit == 0 && result.GasUsed == 0
}

func (b *contents) isChild(result mirror.Result, unsignedGas uint64) bool {
	if call, isCall, known := b.calls.at(result.Timestamp); known {
		return !isCall || call.Nonce > 0 && !call.Scheduled
	}
	// The next best sign is the block's gas, which leaves children out.
	if result.GasUsed == 0 {
		return result.Succeeded()
	}
	return b.block.GasUsed > 0 && result.GasUsed > unsignedGas
}

// addLogs gives each log to the execution of its hash, and makes one where there is none.
func (b *contents) addLogs() {
	byTime, byHash := map[mirror.Timestamp]*execution{}, map[eth.Hash]*execution{}
	for _, r := range b.executions {
		byTime[r.Timestamp], byHash[r.hash] = r, r
	}
	for _, e := range b.logs {
		log := e.Value.(*eth.Log)
		r := byHash[log.TransactionHash]
		if same := byTime[e.Position.Time]; log.TransactionHash == (eth.Hash{}) {
			r = same
		} else if r == nil && same != nil && same.hash == (eth.Hash{}) {
			r, same.hash = same, log.TransactionHash
		}
		if r == nil {
			r = standIn(&b.block, e.Position.Time, log)
			b.executions = append(b.executions, r)
		}
		if r.role == rejected { // it has a log, so it ran after all
			r.role = ran
		}
		r.logs = append(r.logs, log)
		byTime[e.Position.Time], byHash[r.hash] = r, r
	}
	slices.SortStableFunc(b.executions, func(x, y *execution) int { return cmp.Compare(x.Timestamp, y.Timestamp) })
}

// number decides which executions are listed, and gives each its index and its
// cumulative gas. The mirror node's indexes are kept wherever they ascend.
func (b *contents) number() {
	var next, gas uint64
	for _, r := range b.executions {
		fresh := r.TransactionIndex != nil && *r.TransactionIndex >= next
		r.index = uint64(quantity(r.TransactionIndex))
		// A native transaction whose logs are hidden still takes up an index.
		r.listed = r.role == ran || len(r.logs) > 0 || r.role == native && r.Exact && fresh
		if r.listed {
			r.index = max(r.index, next)
			next = r.index + 1
		}
		gas += r.gasUsed()
		r.cumulativeGas = gas
	}
	b.numberRejected()
}

// numberRejected leaves a rejected execution its index if that lies between its neighbours'.
func (b *contents) numberRejected() {
	var next uint64
	var waiting []*execution // since the last that is listed
	place := func(limit uint64) {
		for _, r := range waiting {
			if r.TransactionIndex != nil && next <= r.index && r.index < limit {
				next = r.index + 1
			} else {
				r.index = eth.RejectedIndex(next, r.Timestamp.Sub(b.block.Timestamp.From))
			}
		}
		waiting = nil
	}
	for _, r := range b.executions {
		if r.listed {
			place(r.index)
			next = r.index + 1
		} else if r.role == rejected {
			waiting = append(waiting, r)
		}
	}
	place(^uint64(0))
}

// judge works out whether anything is still to come.
func (b *contents) judge() {
	if b.settled {
		return
	}
	b.state = b.logState
	var gas uint64
	for _, r := range b.executions {
		r.lacksLogs = r.role == ran && !accountsFor(r.logs, r.Bloom.Bloom())
		b.state = max(b.state, r.readiness())
	}
	for _, result := range b.results {
		if result.Signed() || !b.isChild(result, b.block.GasUsed) {
			gas += result.GasUsed
		}
	}
	if b.lacksResults = gas < b.block.GasUsed; b.lacksResults {
		b.state = max(b.state, b.lacking(len(b.results)))
		b.markLackingGas()
	}
}

// markLackingGas marks the executions after the first skipped index, or log without a result.
func (b *contents) markLackingGas() {
	gap := false
	for i, r := range b.executions {
		gap = gap || r.showsGap(i)
		r.lacksGas = gap
	}
}

// size is about the memory that the contents take.
func (b *contents) size() int {
	size := b.blockLogs.size()
	for i := range b.results {
		size += sizeOfResult(&b.results[i])
	}
	return size
}
