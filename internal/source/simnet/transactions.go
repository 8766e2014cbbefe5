package simnet

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"
)

// transactionTypes are the names that the list takes. The real node knows more.
const transactionTypes = `ATOMICBATCH CONSENSUSCREATETOPIC CONSENSUSDELETETOPIC CONSENSUSSUBMITMESSAGE
	CONSENSUSUPDATETOPIC CONTRACTCALL CONTRACTCREATEINSTANCE CRYPTODELETE CRYPTOUPDATEACCOUNT
	CRYPTOAPPROVEALLOWANCE CRYPTOCREATEACCOUNT CRYPTOTRANSFER ETHEREUMTRANSACTION SCHEDULECREATE SCHEDULESIGN
	TOKENAIRDROP TOKENBURN TOKENMINT TOKENUPDATE TOKENWIPE TOKENASSOCIATE TOKENCLAIMAIRDROP
	TOKENCREATION TOKENDISSOCIATE TOKENREJECT`

func (c *call) listTransactions() answer {
	q := c.query
	times, types, outcome := q.bounds("timestamp"), q.values("transactiontype"), q.last("result")
	var accounts []string
	for _, value := range q.values("account.id") {
		_, account := splitOperator(value)
		accounts = append(accounts, canonical(account)) // an alias stays one, and so matches nothing
	}
	bound, cutAt := logQuery{time: times}, Timestamp(0)
	if c.view.bindRange {
		cutAt = c.bind(&bound)
	}
	times.span = c.view.clip(bound.time.span)
	rows, full := page(q, c.txsWithin(times.span), func(tx *txRow) bool {
		named := func(value string) bool {
			_, name := splitOperator(value)
			return strings.EqualFold(name, tx.name())
		}
		return times.allows(int64(tx.Timestamp)) && (types == nil || slices.ContainsFunc(types, named)) &&
			(outcome == "" || (outcome == "success") == tx.succeeded()) && !c.view.withholds(tx) && tx.involves(accounts, q.last("type"))
	})
	next := ""
	if full {
		next = c.link(q.resume("timestamp", rows[len(rows)-1].Timestamp, false))
	} else if cutAt != 0 {
		next = c.link(q.resume("timestamp", cutAt, false))
	}
	return list("transactions", rows, (*txRow).render, next)
}

// succeeded is the list's test of result=success.
func (tx *txRow) succeeded() bool {
	return slices.Contains([]string{success, "FEE_SCHEDULE_FILE_PART_UPLOADED", "SUCCESS_BUT_MISSING_EXPECTED_OPERATION"}, tx.Result)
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
		if c.view.shows(tx) && nonces.has(tx.hederaNonce) {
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
func (tx Tx) fee() int64 { return max(tx.GasUsed, 1000) * defaultGasPrice }

func (tx *txRow) name() string {
	switch {
	case tx.implied != "":
		return tx.implied
	case tx.Type != "":
		return tx.Type
	case tx.Message != nil:
		return "CONSENSUSSUBMITMESSAGE"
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
	_, validStart, _ := strings.Cut(tx.ID, "-")
	fee := tx.fee()
	o := withNulls(object{
		"charged_tx_fee":           tx.charged(),
		"consensus_timestamp":      tx.consensus,
		"entity_id":                orNull(tx.entityID()),
		"max_custom_fees":          []object{},
		"max_fee":                  fmt.Sprint(10 * fee),
		"name":                     tx.name(),
		"node":                     "0.0.3",
		"nonce":                    tx.hederaNonce,
		"result":                   tx.Result,
		"scheduled":                tx.Scheduled,
		"staking_reward_transfers": []object{},
		"transaction_hash":         mustDecode(tx.HederaHash), // base64 in JSON
		"transaction_id":           tx.ID,
		"valid_duration_seconds":   "120",
		"valid_start_timestamp":    strings.Replace(validStart, "-", ".", 1),
	}, "batch_key bytes memo_base64 parent_consensus_timestamp")
	tx.renderTransfers(o)
	if tx.Memo != "" || tx.outsideEVM() {
		o["memo_base64"] = base64.StdEncoding.EncodeToString([]byte(tx.Memo))
	}
	if tx.parent != nil {
		o["parent_consensus_timestamp"] = tx.parent.consensus
	}
	if tx.hederaNonce > 0 { // the network made it, so nobody submitted it
		o["node"] = nil
	}
	return o
}

// recentTransactions returns the page of an account's transactions that its
// record embeds.
func (c *call) recentTransactions(account *entity) []object {
	rows, _ := page(c.query, c.txsWithin(c.query.bounds("timestamp").span), func(tx *txRow) bool {
		return c.view.shows(tx) && slices.Contains([]*entity{tx.sender, tx.receiver}, account)
	})
	return renderAll(rows, (*txRow).render)
}
