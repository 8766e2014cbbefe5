package simnet

import (
	"encoding/base64"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// rebuildNative mines the transactions and messages seen in some answers, each
// in a block of its own, and then gives them the recorded hashes and nonces.
func rebuildNative(bodies []any) *Node {
	records, messages := map[Timestamp]any{}, map[Timestamp]any{}
	for _, body := range bodies {
		for _, m := range items(body, "messages") {
			if at := instant(m, "consensus_timestamp"); messages[at] == nil { // a later one may be in UTF-8
				messages[at], records[at] = m, nil
			}
		}
	}
	for _, body := range bodies {
		for _, tx := range items(body, "transactions") {
			records[instant(tx, "consensus_timestamp")] = tx
		}
	}
	node := NewAt(time.Unix(1, 0))
	node.HideTopics(true)
	for _, when := range slices.Sorted(maps.Keys(records)) {
		record, message := records[when], messages[when]
		tx := txFrom(record)
		if message != nil {
			tx.From, tx.Message = text(message, "payer_account_id"), messageFrom(message)
		}
		node.MineAt(time.Unix(0, int64(when)), tx)
		row := node.chain.txs[len(node.chain.txs)-1]
		row.HederaHash, row.hederaNonce = encodeHex(bytesAt(record, "transaction_hash")), integer(record, "nonce")
		row.RunningHash = bytesAt(message, "running_hash")
		if parent := text(record, "parent_consensus_timestamp"); parent != "" {
			row.parent = &txRow{consensus: parent}
		}
	}
	return node
}

func bytesAt(v any, path string) []byte {
	b, _ := base64.StdEncoding.DecodeString(text(v, path))
	return b
}

func txFrom(v any) Tx {
	tx := Tx{
		ID: text(v, "transaction_id"), Type: text(v, "name"), Result: text(v, "result"),
		Entity: text(v, "entity_id"), Scheduled: at(v, "scheduled") == true,
	}
	for _, c := range slices.Concat(items(v, "transfers"), items(v, "token_transfers")) {
		tx.Credits = append(tx.Credits, Credit{text(c, "token_id"), text(c, "account"), integer(c, "amount")})
	}
	for _, n := range items(v, "nft_transfers") {
		tx.NFTs = append(tx.NFTs, NFTTransfer{text(n, "token_id"), integer(n, "serial_number"), text(n, "sender_account_id"), text(n, "receiver_account_id")})
	}
	return tx
}

func messageFrom(v any) *Message {
	m := &Message{Topic: text(v, "topic_id"), Data: bytesAt(v, "message")}
	if info := at(v, "chunk_info"); info != nil {
		m.Chunk = &Chunk{
			Number: integer(info, "number"), Total: integer(info, "total"),
			ValidStart: instant(info, "initial_transaction_id.transaction_valid_start"),
		}
	}
	return m
}

func listed(t *testing.T, n *Node, path, list, field string) string {
	t.Helper()
	var values []string
	for _, row := range items(getJSON(t, n, path), list) {
		values = append(values, text(row, field))
	}
	return strings.Join(values, " ")
}

func TestMessagesShowUnderTheControls(t *testing.T) {
	node := New()
	topic := node.AddTopic("").ID
	shown := func() string { return listed(t, node, "/topics/"+topic+"/messages", "messages", "sequence_number") }
	lost, late, lateTx := Submit(topic, "lost"), Submit(topic, "late"), Submit(topic, "late with its transaction")
	lost.Message.Lost, late.Message.Late, lateTx.Late = true, true, true
	node.Mine(Submit(topic, "a"), lost, late, lateTx, Submit(topic, "b"))
	equal(t, "at first", shown(), "1 5")
	equal(t, "transactions", len(items(getJSON(t, node, "/transactions"), "transactions")), 4)
	node.Reveal()
	equal(t, "revealed", shown(), "1 3 4 5")

	release := node.LagShard(topic)
	last := node.Mine(Submit(topic, "c")).Txs[0]
	equal(t, "lagging", shown(), "1 3 4 5")
	release()
	equal(t, "by time", integer(getJSON(t, node, "/topics/messages/"+last.Timestamp.String()), "sequence_number"), 6)
	node.Prune(1)
	node.Delete(topic)
	equal(t, "a message to a deleted topic", node.Mine(Submit(topic, "d")).Txs[0].Result, "INVALID_TOPIC_ID")
	equal(t, "pruned and deleted", shown(), "6")
	equal(t, "deleted", at(getJSON(t, node, "/topics/"+topic), "deleted"), any(true))
	node.HideTopics(true)
	equal(t, "hidden", get(t, node, "/topics/"+topic).status, 404)
	equal(t, "counted", fmt.Sprint(node.Count(RouteTopic), node.Count(RouteMessages), node.Count(RouteMessage)), "2 4 1")
}

func TestTokenTransfersLeaveLogs(t *testing.T) {
	node := New()
	alice, bob, token := node.AddAccount(""), node.AddAccount(Address(1)), node.AddToken("", State{})
	logs := node.Mine(PayToken(token.ID, alice.ID, bob.Address, 5), SendNFT(token.ID, alice.ID, bob.ID, 7), Pay(alice.ID, bob.ID, 1)).Logs
	equal(t, "logs", len(logs), 2)
	equal(t, "fungible", fmt.Sprint(logs[0].Log), fmt.Sprint(Transfer(token.Address, alice.Address, bob.Address, 5)))
	equal(t, "NFT", fmt.Sprint(logs[1].Topics), fmt.Sprint([]string{TransferTopic, Topic(alice.Address), Topic(bob.Address), Word(7)}))
	equal(t, "listed for the receiver", len(items(getJSON(t, node, "/transactions?account.id="+bob.ID), "transactions")), 2)
}

func TestMarketPublishesPricesAndPays(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node, market := runMarket(t, reportRounds)
		messages := items(getJSON(t, node, "/topics/"+market.Topic()+"/messages"), "messages")
		equal(t, "messages", len(messages), reportRounds+1)
		report := decode(t, append(bytesAt(messages[reportRounds-1], "message"), bytesAt(messages[reportRounds], "message")...))
		equal(t, "the report has a price", text(report, "price") != "", true)
		paid := getJSON(t, node, "/transactions?type=credit&account.id="+market.Payee().ID)
		equal(t, "payments", len(items(paid, "transactions")), reportRounds)
	})
}
