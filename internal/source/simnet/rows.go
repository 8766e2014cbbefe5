package simnet

import (
	"cmp"
	"fmt"
	"math/big"
)

// newTxs makes the rows of a block's transactions, and of those that they imply.
func (c *chain) newTxs(b *blockRow, txs []Tx) (rows []*txRow) {
	add := func(tx Tx, implied string) *txRow {
		row := c.newTx(b, len(rows), tx)
		row.implied = implied
		rows = append(rows, row)
		return row
	}
	var top, batch *txRow // the latest of each
	for _, tx := range txs {
		if tx.Child && top != nil {
			tx.From, tx.Payer = cmp.Or(tx.From, top.Payer), top.Payer
			top.adopt(add(tx, ""))
			continue
		}
		if !tx.Batched {
			batch = nil
		} else if batch == nil {
			batch = add(Tx{Synthetic: true, From: tx.From, To: cmp.Or(tx.From, treasury)}, atomicBatch)
		}
		var creation *txRow
		if tx.CreatesAccount {
			tx.To = c.ensure(accountKind, tx.To).Address
			creation = add(Tx{Synthetic: true, From: tx.From, To: tx.To}, accountCreation)
		}
		top = add(tx, "")
		top.parent = batch
		if creation != nil { // a child that comes first, and so names no parent
			creation.ID, creation.hederaNonce = top.ID, top.hederaNonce+1
		}
	}
	return rows
}

func (tx *txRow) adopt(child *txRow) {
	tx.children = append(tx.children, child)
	child.parent, child.ID, child.hederaNonce = tx, tx.ID, tx.hederaNonce+int64(len(tx.children))
	if tx.CreatesAccount {
		child.hederaNonce++
	}
}

func (c *chain) newTx(b *blockRow, index int, tx Tx) *txRow {
	at := b.from + Timestamp(index)
	if tx.outsideEVM() {
		tx.Synthetic, tx.To = true, cmp.Or(tx.To, tx.From, treasury)
	}
	row := &txRow{block: b, consensus: at.String()}
	row.Tx, row.Index, row.Timestamp = tx, index, at

	row.Result = cmp.Or(tx.Result, success)
	if tx.Refused {
		row.Result = cmp.Or(tx.Result, payerTooPoor)
	}
	c.findParties(row)
	if tx.Message != nil {
		c.submit(row)
	}
	c.settle(row)
	row.Input = encodeHex(mustDecode(tx.Input))
	row.ID = cmp.Or(tx.ID, fmt.Sprintf("%s-%d-%09d", row.payer.ID, at.Unix()-5, at%1e9))
	row.Value = weibars(tx.Amount)
	if tx.Value != nil {
		row.Value = new(big.Int).Set(tx.Value)
	}
	if !tx.Synthetic {
		row.GasUsed = cmp.Or(tx.GasUsed, defaultGasUsed)
		row.GasLimit = cmp.Or(tx.GasLimit, 2*row.GasUsed)
	}
	if !row.Ran() {
		row.GasUsed = 0
	}
	if tx.Scheduled && !tx.Synthetic {
		row.hederaNonce = scheduledNonce
	}

	row.HederaHash = hederaHash(b.hash, index)
	row.Hash = mustPad(cmp.Or(tx.Hash, ethereumHash(row.HederaHash)), wordSize)
	if !row.isEthereum() {
		row.HederaHash = row.Hash + row.HederaHash[len(row.Hash):]
		return row
	}
	row.HederaHash = hederaHash(row.HederaHash) // unrelated to the Ethereum hash
	row.Nonce = row.sender.Nonce
	if tx.Signed != nil {
		row.Nonce = int64(tx.Signed.Nonce)
	}
	if row.Ran() {
		row.sender.Nonce = row.Nonce + 1
	}
	return row
}

// findParties finds or creates a transaction's sender, payer and receiver.
func (c *chain) findParties(tx *txRow) {
	tx.sender = c.ensure(accountKind, cmp.Or(tx.From, treasury))
	tx.payer = tx.sender
	if tx.Payer != "" || tx.Refused {
		tx.payer = c.ensure(accountKind, cmp.Or(tx.Payer, treasury))
	}

	to := tx.To
	if to == "" && len(tx.Logs) > 0 {
		to = tx.Logs[0].Address
	}
	if tx.Create && tx.Result != success {
		tx.receiver = &entity{}
	} else {
		tx.receiver = c.ensure(contractKind, cmp.Or(to, Address(0)))
	}
	tx.signedTo = tx.receiver.Address
	if tx.Signed != nil && isHex(to, addressSize) {
		tx.signedTo = pad(to, addressSize)
	}
	tx.From, tx.Payer, tx.To = tx.sender.Address, tx.payer.Address, tx.receiver.Address
	tx.rootContract = tx.receiver.ID
}
