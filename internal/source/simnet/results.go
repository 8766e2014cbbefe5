package simnet

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
)

func (c *call) listResults() answer {
	q, version := c.query, c.view.version
	times, indexes := q.bounds("timestamp"), q.bounds("transaction.index")
	if hash, number := q.last("block.hash"), q.last("block.number"); hash != "" || number != "" {
		b := c.block(q.bounds("block.number").low)
		if hash != "" {
			b = c.blockWithHash(hash)
		}
		if b == nil {
			return list("results", nil, c.renderResult, "")
		}
		times.low, times.high = max(times.low, int64(b.from)), min(times.high, int64(b.to))
	}
	times.span = c.view.clip(times.span)
	from, internal := q.last("from"), q.is("internal", "true")
	sender := c.find(from)

	rows, full := page(q, c.txsWithin(times.span), func(tx *txRow) bool {
		return version.lists(tx) && (internal || !tx.Child && !tx.Scheduled) && (from == "" || tx.from() == sender) &&
			times.allows(int64(tx.Timestamp)) && indexes.has(int64(version.index(tx))) && !c.view.hidesResult(tx)
	})
	next := ""
	if full {
		next = c.link(q.resume("timestamp", rows[len(rows)-1].Timestamp, false))
	}
	return list("results", rows, c.renderResult, next)
}

func (c *call) getResult() answer {
	byHash := isHex(c.arg, wordSize)
	var candidates []*txRow
	if byHash {
		candidates = c.withHash(c.arg)
	} else if id := transactionID(c.arg); id != "" {
		nonce := c.query.bounds("nonce").low
		candidates = slices.DeleteFunc(slices.Clone(c.txsByKey[id]), func(tx *txRow) bool { return tx.hederaNonce != nonce })
	} else {
		return invalidTransactionID()
	}
	var best *txRow // the success, or else the latest
	for _, tx := range candidates {
		if c.view.shows(tx) && !c.view.hidesResult(tx) && c.view.version.finds(tx, byHash) && (best == nil || best.Result != success) {
			best = tx
		}
	}
	if best == nil {
		return notFound()
	}

	logs := []json.RawMessage{}
	for _, l := range logsUpTo(c.view.version.logsOf(best), c.view.lastLog()) {
		if !c.view.hidesLog(l) {
			logs = append(logs, append(l.appendFields([]byte{'{'}), '}'))
		}
	}
	result := c.renderResult(best)
	result["logs"], result["state_changes"] = logs, []object{}
	a := found(result)
	if !best.Ran() { // it has no call result
		a.status = http.StatusPartialContent
	}
	return a
}

// withHash returns the transactions that the node's table of hashes leads to.
func (c *call) withHash(hash string) []*txRow {
	if c.view.hideHashes {
		return nil
	}
	return c.txsByKey[pad(hash, wordSize)]
}

// from returns the sender that a result names. Only the EVM finds out who
// signed, so without it that is the payer.
func (tx *txRow) from() *entity {
	if tx.Refused || tx.Synthetic {
		return tx.payer
	}
	return tx.sender
}

func (c *call) renderResult(tx *txRow) object {
	o := withNulls(object{
		"address":              orNull(tx.receiver.Address),
		"amount":               c.inUnit(tx.Value),
		"block_gas_used":       tx.block.gasUsed,
		"block_hash":           tx.block.hash,
		"block_number":         tx.block.number,
		"bloom":                tx.Bloom,
		"call_result":          "0x",
		"contract_id":          orNull(tx.receiver.ID),
		"created_contract_ids": []string{},
		"from":                 tx.from().LongZero,
		"function_parameters":  tx.Input,
		"gas_consumed":         tx.GasUsed,
		"gas_limit":            tx.GasLimit,
		"gas_used":             tx.GasUsed,
		"hash":                 tx.Hash,
		"result":               tx.Result,
		"status":               "0x0",
		"timestamp":            tx.consensus,
		"to":                   orNull(tx.receiver.LongZero),
		"transaction_index":    c.view.version.index(tx),
	}, "error_message failed_initcode access_list chain_id gas_price max_fee_per_gas max_priority_fee_per_gas nonce r s type v")
	addOutcome(o, tx)

	switch {
	case tx.isEthereum():
		c.addSigned(o, tx)
		if !tx.Create {
			o["to"] = tx.signedTo
		}
	case c.view.version == Current:
		o["type"], o["chain_id"], o["gas_price"] = 0, fmt.Sprintf("%#x", ChainID), c.feeField(weibars(tx.block.gasPrice))
		o["authorization_list"] = nil
	}
	c.dropLacking(o, tx)
	return o
}

// addOutcome sets the fields that follow from how far a transaction got.
func addOutcome(o object, tx *txRow) {
	if tx.Result == success {
		o["status"] = "0x1"
		if tx.Create && !tx.Child || tx.CreatesAccount {
			o["created_contract_ids"] = []string{tx.receiver.ID}
		}
	} else if tx.Create && tx.Ran() {
		o["failed_initcode"] = tx.Input
	}
	if !tx.Ran() {
		o["error_message"] = tx.Result
	}
	if tx.Refused {
		withNulls(o, "address contract_id gas_consumed")
	}
	if tx.Synthetic {
		withNulls(o, "gas_used gas_consumed")
		o["amount"], o["function_parameters"] = 0, "0x"
	}
}

// dropLacking takes out what a result does not have, or not yet.
func (c *call) dropLacking(o object, tx *txRow) {
	if c.view.lacksTotals(tx.block) {
		o["block_gas_used"] = nil
	}
	lacks := c.view.lacks(tx)
	if lacks&BlockFields != 0 {
		o["block_hash"], o["block_number"], o["block_gas_used"] = "0x", nil, nil
	}
	if lacks&TransactionIndex != 0 || c.view.version.index(tx) == NoIndex {
		o["transaction_index"] = nil
	}
	if lacks&Outcome != 0 {
		withNulls(o, "gas_used error_message")
	}
	if lacks&Sender != 0 {
		o["from"] = nil
	}
}
