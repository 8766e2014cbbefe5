package simnet

import (
	"fmt"
	"math/big"
	"testing"
)

// column lists one field of the rows of an answer.
func column(t *testing.T, n *Node, path, key, field string) string {
	t.Helper()
	var values []any
	for _, row := range items(getJSON(t, n, path), key) {
		values = append(values, at(row, field))
	}
	return string(encode(values))
}

func TestVersionsNumberAndListOneBlockDifferently(t *testing.T) {
	old := New()
	current := old.Replica()
	current.Speak(Current)
	block := current.Mine(
		Tx{Synthetic: true},
		Tx{Result: wrongNonce},
		Tx{Synthetic: true, Logs: []Log{{}}},
		Tx{Logs: []Log{{}}},
		Tx{Child: true, Logs: []Log{{}}},
		Tx{Refused: true},
		Tx{Scheduled: true})
	txs := block.Txs

	const results = "/contracts/results?order=asc"
	for _, c := range []struct{ path, key, old, current string }{
		{results, "results", "[1,3,5]", "[0,1]"},
		{results + "&internal=true", "results", "[1,3,4,5,6]", "[0,1,1,2]"},
		{allLogs, "logs", "[2,3,4]", "[0,1,1]"},
		{allLogs + "&timestamp=" + txs[3].Timestamp.String(), "logs", "[3]", "[1,1]"},
		{allLogs + "&transaction.hash=" + txs[4].Hash, "logs", "[4]", "null"},
	} {
		equal(t, "0.145: "+c.path, column(t, old, c.path, c.key, "transaction_index"), c.old)
		equal(t, "current: "+c.path, column(t, current, c.path, c.key, "transaction_index"), c.current)
	}
	equal(t, "a child's log", fmt.Sprint(block.Logs[2].TxHash, block.Logs[2].TxIndex), fmt.Sprint(txs[3].Hash, 1))
	equal(t, "a child's log in 0.145", old.Head().Logs[2].TxHash, txs[4].Hash)
	equal(t, "the index of a rejected transaction", txs[1].Index, NoIndex)

	for _, c := range []struct {
		key          string
		old, current int
	}{{txs[1].Hash, 206, 206}, {txs[1].ID, 206, 404}, {txs[2].Hash, 404, 404}, {txs[5].Hash, 404, 206}, {txs[6].Hash, 200, 200}} {
		equal(t, "0.145: "+c.key, get(t, old, "/contracts/results/"+c.key).status, c.old)
		equal(t, "current: "+c.key, get(t, current, "/contracts/results/"+c.key).status, c.current)
	}

	old.Delete(Address(0))
	equal(t, "a deleted contract in 0.145", get(t, old, "/contracts/"+Address(0)+"/results/logs").status, 404)
	equal(t, "a deleted contract", string(get(t, current, "/contracts/"+Address(0)+"/results/logs").body), `{"logs":[],"links":{"next":null}}`)
}

func TestCurrentVersionGivesAllThatWasSigned(t *testing.T) {
	node := New()
	node.Speak(Current)
	one := big.NewInt(1)
	hash := node.Mine(Tx{Value: big.NewInt(weibarsPerTinybar + 1), Signed: &Signed{
		Type: 4, ChainID: ChainID, MaxFeePerGas: big.NewInt(0x7123456789), MaxPriorityFeePerGas: one, V: one, R: one, S: one,
		AccessList:     []Access{{Address(1), []string{"0x2"}}},
		Authorizations: []Authorization{{Address: Address(2), Nonce: 3, YParity: 1, R: one, S: one}},
	}}).Txs[0].Hash
	amounts := func(r any) string {
		return fmt.Sprintln(at(r, "amount"), at(r, "max_fee_per_gas"), at(r, "max_priority_fee_per_gas"))
	}
	exact := getJSON(t, node, "/contracts/results/"+hash+"?hbar=false")
	equal(t, "weibars", amounts(exact), "10000000001 0x7123456789 0x1\n")
	equal(t, "tinybars", amounts(getJSON(t, node, "/contracts/results/"+hash)), "1 0x30 0x0\n")
	equal(t, "access list", string(encode(at(exact, "access_list"))), fmt.Sprintf(`[{"address":%q,"storage_keys":[%q]}]`, Address(1), Word(2)))
	equal(t, "authorizations", string(encode(at(exact, "authorization_list"))),
		fmt.Sprintf(`[{"address":%q,"chain_id":"0x0","nonce":3,"r":"0x01","s":"0x01","y_parity":1}]`, Address(2)))
}

func TestListOfTransactions(t *testing.T) {
	node := New()
	node.Mine(Tx{}, Tx{Child: true}, Tx{Scheduled: true, Result: "CONTRACT_REVERT_EXECUTED"}, Tx{Native: true, Create: true})
	node.Hold()
	node.Mine(Tx{})
	for query, want := range map[string]string{
		"order=asc":   "[0,1,53,0]",
		"result=fail": "[53]",
		"transactiontype=contractcall&transactiontype=ETHEREUMTRANSACTION&result=success": "[1,0]",
	} {
		equal(t, query, column(t, node, "/transactions?"+query, "transactions", "nonce"), want)
	}
	next := text(getJSON(t, node, "/transactions?order=asc&limit=2"), "links.next")
	equal(t, next, column(t, node, next, "transactions", "nonce"), "[53,0]")
	equal(t, "an unknown type", get(t, node, "/transactions?transactiontype=NOPE").status, 400)
}

func TestPastGasPrices(t *testing.T) {
	node := New()
	before := node.Mine()
	node.SetGasPrice(90)
	after := node.Mine()
	for _, b := range []Block{before, after} {
		equal(t, "the price", integer(items(getJSON(t, node, "/network/fees?timestamp=lte:"+b.To.String()), "fees")[0], "gas"), b.GasPrice)
	}
	equal(t, "the prices", fmt.Sprint(before.GasPrice, after.GasPrice), "71 90")
}

func TestSpoiledRowsAndLookups(t *testing.T) {
	node := New()
	tx := node.MineLogs(Log{}, Log{}).Txs[0]
	node.Spoil(func(route Route, row map[string]any) { row["index"] = route })
	equal(t, "spoiled logs", column(t, node, allLogs, "logs", "index"), fmt.Sprintf("[%d,%[1]d]", RouteLogs))
	equal(t, "a spoiled record", integer(getJSON(t, node, "/blocks/1"), "index"), int64(RouteBlock))
	node.Spoil(nil)
	equal(t, "logs", column(t, node, allLogs, "logs", "index"), "[0,1]")

	node.HideHashes(true)
	equal(t, "a hidden result", get(t, node, "/contracts/results/"+tx.Hash).status, 404)
	equal(t, "hidden logs", column(t, node, allLogs+"&transaction.hash="+tx.Hash, "logs", "index"), "null")

	node.Inject(Fault{Path: "/blocks/1", Status: 500})
	equal(t, "on the path", get(t, node, "/blocks/1").status, 500)
	equal(t, "off the path", get(t, node, "/blocks/0").status, 200)
}
