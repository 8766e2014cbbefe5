package simnet

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
)

const (
	// ChainID is the chain id in the simulated Ethereum transactions.
	ChainID = 298

	gasPrice = 71 // tinybars
)

func (c *call) listResults() answer {
	q := c.query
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
	times.high = min(times.high, int64(c.view.lastLog().timestamp))
	from, internal := q.last("from"), strings.EqualFold(q.last("internal"), "true")
	sender := c.find(from)

	rows, full := page(q, c.txsWithin(times.span), func(tx *txRow) bool {
		return !tx.Synthetic && (internal || !tx.Child) && (from == "" || tx.sender == sender) &&
			times.allows(int64(tx.Timestamp)) && indexes.has(int64(tx.Index))
	})
	next := ""
	if full {
		next = c.link(q.resume("timestamp", rows[len(rows)-1].Timestamp, false))
	}
	return list("results", rows, c.renderResult, next)
}

func (c *call) getResult() answer {
	key, byHash := transactionID(c.arg), isHex(c.arg, wordSize)
	if byHash {
		key = pad(c.arg, wordSize)
	} else if key == "" {
		return invalidTransactionID()
	}
	nonce := c.query.bounds("nonce").low
	var best *txRow
	for _, tx := range c.txsByKey[key] {
		if c.view.shows(tx) && !tx.Synthetic && (byHash || tx.childNumber == nonce) && (best == nil || best.Result != success) {
			best = tx
		}
	}
	if best == nil {
		return notFound()
	}

	logs := []json.RawMessage{}
	for _, l := range logsBetween(best.logs, position{}, c.view.lastLog()) {
		logs = append(logs, append(l.appendFields([]byte{'{'}), '}'))
	}
	result := c.renderResult(best)
	result["logs"], result["state_changes"] = logs, []object{}
	a := found(result)
	if !best.ran() {
		a.status = http.StatusPartialContent
	}
	return a
}

// ran reports whether a transaction reached the EVM, and so has a call result.
func (tx *txRow) ran() bool { return tx.Result != "WRONG_NONCE" }

func (c *call) renderResult(tx *txRow) object {
	o := withNulls(object{
		"address":              tx.receiver.Address,
		"amount":               tx.Amount,
		"block_gas_used":       tx.block.gasUsed,
		"block_hash":           tx.block.hash,
		"block_number":         tx.block.number,
		"bloom":                tx.Bloom,
		"call_result":          "0x",
		"contract_id":          tx.receiver.ID,
		"created_contract_ids": []string{},
		"from":                 tx.sender.LongZero,
		"function_parameters":  tx.Input,
		"gas_limit":            tx.GasLimit,
		"gas_used":             tx.GasUsed,
		"hash":                 tx.Hash,
		"result":               tx.Result,
		"status":               "0x0",
		"timestamp":            tx.consensus,
		"to":                   tx.receiver.LongZero,
		"transaction_index":    tx.Index,
	}, "error_message failed_initcode gas_consumed access_list chain_id gas_price max_fee_per_gas max_priority_fee_per_gas nonce r s type v")
	if tx.Result == success {
		o["status"] = "0x1"
	}
	if tx.Create {
		o["created_contract_ids"] = []string{tx.receiver.ID}
	}
	if tx.isEthereum() {
		o["access_list"], o["chain_id"], o["type"], o["nonce"] = "0x", fmt.Sprintf("%#x", ChainID), 2, tx.Nonce
		o["gas_price"], o["max_fee_per_gas"], o["max_priority_fee_per_gas"] = "0x", fmt.Sprintf("%#x", gasPrice), "0x"
		o["r"], o["s"], o["v"] = tx.Hash, "0x1"+tx.Hash[3:], 1 // well-formed, but no real signature
		if !tx.Create {
			o["to"] = tx.receiver.Address
		}
	}
	if !tx.ran() {
		o["gas_used"] = nil
	}
	if c.view.lacksTotals(tx.block) {
		o["block_gas_used"] = nil
	}
	lacks := c.view.lacks(tx)
	if lacks&BlockFields != 0 {
		o["block_hash"], o["block_number"], o["block_gas_used"] = "0x", nil, nil
	}
	if lacks&TransactionIndex != 0 {
		o["transaction_index"] = nil
	}
	return o
}

// getTransaction takes an id, or a Hedera hash in hex or base64. An Ethereum
// hash finds a contract result, but not a transaction.
func (c *call) getTransaction() answer {
	key := transactionID(c.arg)
	raw, err := base64.StdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/").Replace(c.arg))
	switch {
	case isHex(c.arg, hederaHashSize):
		key = pad(c.arg, hederaHashSize)
	case err == nil && len(raw) == hederaHashSize:
		key = encodeHex(raw)
	case key == "":
		return invalidTransactionID()
	}
	nonces := c.query.bounds("nonce")
	var items []object
	for _, tx := range c.txsByKey[key] {
		if c.view.shows(tx) && nonces.has(tx.childNumber) {
			items = append(items, tx.render())
		}
	}
	if len(items) == 0 {
		return notFound()
	}
	return found(object{"transactions": items})
}

// transactionID returns 0.0.N-seconds-nanos with all nine digits, or "".
func transactionID(s string) string {
	parts := strings.Split(s, "-")
	if len(parts) != 3 || canonical(parts[0]) != parts[0] || !strings.HasPrefix(s, "0.0.") {
		return ""
	}
	seconds, secondsOK := parseOperand("", parts[1])
	nanos, nanosOK := parseOperand("", parts[2])
	if !secondsOK || !nanosOK || len(parts[2]) > 9 {
		return ""
	}
	return fmt.Sprintf("%s-%d-%09d", parts[0], seconds, nanos)
}

func invalidTransactionID() answer {
	return refuse(http.StatusBadRequest,
		`Invalid Transaction id. Please use "shard.realm.num-sss-nnn" format where sss are seconds and nnn are nanoseconds`)
}

// fee is what the transaction costs, in tinybars.
func (tx Tx) fee() int64 { return max(tx.GasUsed, 1000) * gasPrice }

func (tx *txRow) name() string {
	switch {
	case tx.Synthetic:
		return "CRYPTOTRANSFER"
	case tx.isEthereum():
		return "ETHEREUMTRANSACTION"
	case tx.Create:
		return "CONTRACTCREATEINSTANCE"
	}
	return "CONTRACTCALL"
}

func (tx *txRow) render() object {
	payer, validStart, _ := strings.Cut(tx.ID, "-")
	fee := tx.fee()
	o := withNulls(object{
		"charged_tx_fee":           fee,
		"consensus_timestamp":      tx.consensus,
		"entity_id":                tx.receiver.ID,
		"max_custom_fees":          []object{},
		"max_fee":                  fmt.Sprint(10 * fee),
		"name":                     tx.name(),
		"nft_transfers":            []object{},
		"node":                     "0.0.3",
		"nonce":                    tx.childNumber,
		"result":                   tx.Result,
		"scheduled":                false,
		"staking_reward_transfers": []object{},
		"token_transfers":          []object{},
		"transaction_hash":         mustDecode(tx.HederaHash), // base64 in JSON
		"transaction_id":           tx.ID,
		"transfers": []object{
			{"account": "0.0.98", "amount": fee, "is_approval": false},
			{"account": payer, "amount": -fee, "is_approval": false},
		},
		"valid_duration_seconds": "120",
		"valid_start_timestamp":  strings.Replace(validStart, "-", ".", 1),
	}, "batch_key bytes memo_base64 parent_consensus_timestamp")
	if tx.childNumber > 0 {
		o["parent_consensus_timestamp"] = (tx.Timestamp - Timestamp(tx.childNumber)).String()
	}
	return o
}

// recentTransactions returns the page of an account's transactions that its
// record embeds.
func (c *call) recentTransactions(account *entity) []object {
	rows, _ := page(c.query, c.txsWithin(c.query.bounds("timestamp").span), func(tx *txRow) bool {
		return c.view.shows(tx) && slices.Contains([]*entity{tx.sender, tx.receiver}, account)
	})
	items := make([]object, len(rows))
	for i, tx := range rows {
		items[i] = tx.render()
	}
	return items
}

func (c *call) getFees() answer {
	var fees []object
	for _, name := range []string{"ContractCall", "ContractCreate", "EthereumTransaction"} {
		fees = append(fees, object{"gas": gasPrice, "transaction_type": name})
	}
	const scheduleTime = "1700000000.000000000"
	return found(object{"fees": fees, "timestamp": scheduleTime})
}
