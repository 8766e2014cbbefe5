package resource

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"strconv"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
)

func TestSpellingsOfAnID(t *testing.T) {
	types := builtinOn(t, http.NotFoundHandler())
	const longZero, payment = "0x00000000000000000000000000000000000007D1", "0.0.5-1700000000-000000012"
	address, hash, hederaHash := strings.Repeat("ab", 20), strings.Repeat("ab", 32), strings.Repeat("ff", 48)
	for _, c := range []struct{ typ, given, want string }{
		{"account", "0.0.2001", "0.0.2001"},
		{"account", "0.0.02001", "0.0.2001"},
		{"account", longZero, "0.0.2001"},
		{"contract", "0x" + strings.ToUpper(address), "0x" + address},
		{"contract", "results", ""},
		{"account", "0.0.1/tokens", ""},
		{"account", "0.0.-1", ""},
		{"token", longZero, "0.0.2001"},
		{"token", "0x" + address, ""},
		{"transaction", payment, payment},
		{"transaction", "0.0.5@1700000000.000000012", payment},
		{"transaction", "0.0.05@1700000000.12", payment},
		{"transaction", strings.ToUpper(hash), "0x" + hash},
		{"transaction", "0x" + hederaHash, "0x" + hederaHash},
		{"transaction", strings.Repeat("/", 64), "0x" + hederaHash},
		{"transaction", strings.Repeat("_", 64), "0x" + hederaHash},
		{"transaction", "0x" + hash[2:], ""},
		{"transaction", "0.0.5", ""},
		{"transaction", "5@1700000000.12", ""},
	} {
		got, err := types[c.typ].ID(c.given)
		equal(t, c.typ+" "+c.given, fmt.Sprint(got, err != nil), fmt.Sprint(c.want, c.want == ""))
	}
}

func TestAnAccountWithSeveralPagesOfTokens(t *testing.T) {
	node := simnet.New()
	account := node.AddAccount(simnet.Address(1))
	var token simnet.Entity
	for range 200 { // so that the last page is empty
		token = node.AddToken("", simnet.State{})
		node.Associate(account.ID, token.ID, 1)
	}
	reader := readerOf(t, builtinOn(t, node)["account"], account.Address)
	equal(t, "tokens", strings.Count(string(only(t, reader).State), "token_id"), 200)

	node.Update(account.ID, func(s *simnet.State) { s.Balance++ })
	node.Update(account.ID, func(s *simnet.State) { s.Balance-- })
	equal(t, "a new balance.timestamp", told(t, reader), "")
	node.Associate(account.ID, token.ID, 2)
	equal(t, "a token's balance", told(t, reader), "UPDATE tokens:"+token.ID)
	node.Dissociate(account.ID, token.ID)
	equal(t, "a token less", told(t, reader), "DISCONNECT tokens:"+token.ID)
	node.Inject(simnet.Fault{Route: simnet.RouteAccountTokens, Times: 1, Status: http.StatusServiceUnavailable})
	equal(t, "no list of tokens", told(t, reader), "error")
	node.Delete(account.ID)
	equal(t, "a deleted account", told(t, reader), "DELETE")
}

func TestATransactionIsFoundByEachOfItsNames(t *testing.T) {
	node := simnet.New()
	tx := node.Mine(simnet.Tx{}).Txs[0]
	raw, _ := hex.DecodeString(tx.HederaHash[2:])
	typ := builtinOn(t, node)["transaction"]
	for name, want := range map[string]string{
		tx.ID: tx.ID, tx.HederaHash: tx.ID, base64.StdEncoding.EncodeToString(raw): tx.ID, tx.Hash: `"hash":"` + tx.Hash,
	} {
		equal(t, name, strings.Contains(string(only(t, readerOf(t, typ, name)).State), want), true)
	}
}

// recordedMirror answers as the real mirror node did, or skips the test.
func recordedMirror(t *testing.T) *source {
	t.Helper()
	data, err := os.ReadFile("../../../../shared/mirror-data/answers.json")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("../shared/mirror-data is absent")
	}
	var recordings []struct {
		URL, Body string
		Status    int
	}
	if err := errors.Join(err, json.Unmarshal(data, &recordings)); err != nil {
		t.Fatal(err)
	}
	node := newSource(t)
	for _, r := range recordings {
		if r.Status >= http.StatusBadRequest {
			r.Body = strconv.Itoa(r.Status)
		}
		if strings.HasSuffix(r.URL, "/tokens") {
			r.URL += "?limit=100"
		}
		node.set(r.URL, r.Body)
	}
	return node
}

func TestRecordedAnswers(t *testing.T) {
	types := builtinOn(t, recordedMirror(t))
	for _, c := range []struct{ typ, id, want string }{
		{"account", "0.0.3001", `"balance":{"balance":4999999999999999999,"tokens":[{"automatic_association":false,"balance":9007199254740993,`},
		{"account", "0.0.3002", ""}, // deleted
		{"token", "0x00000000000000000000000000000000000007d1", `"total_supply":"9007199254740993"`},
		{"token", "0.0.9999", ""},
		{"contract", "0x" + strings.Repeat("c3", 20), ""}, // deleted
		{"transaction", "0.0.3001@1699999995.000000000", `"result":"SUCCESS"`},
		{"transaction", "0.0.3001@1699999996.000000000", ""},
	} {
		state := string(only(t, readerOf(t, types[c.typ], c.id)).State)
		if !strings.Contains(state, c.want) || (state == "") != (c.want == "") {
			t.Errorf("%s %s: got %s, want %s", c.typ, c.id, state, c.want)
		}
	}
}

func TestRecordedFieldsThatMoveWithoutAChange(t *testing.T) {
	node := recordedMirror(t)
	types := builtinOn(t, node)
	contract := "0x" + strings.Repeat("c3", 20)
	for _, c := range []struct{ typ, id, query, field, want string }{
		{"account", "0.0.3001", "?transactions=false", `"timestamp":"`, ""},
		{"account", "0.0.3001", "?transactions=false", `"pending_reward":`, ""},
		{"account", "0.0.3001", "?transactions=false", `"ethereum_nonce":`, "UPDATE"},
		{"token", "0.0.2001", "", `"modified_timestamp":"`, ""},
		{"token", "0.0.2001", "", `"total_supply":"`, "UPDATE"},
		{"contract", contract, "", `"from":"`, ""},
		{"contract", contract, "", `"runtime_bytecode":"`, ""},
		{"contract", contract, "", `"nonce":`, "UPDATE"},
	} {
		target, reader := "/api/v1/"+c.typ+"s/"+c.id+c.query, readerOf(t, types[c.typ], c.id)
		before := strings.Replace(node.answers[target], `"deleted":true`, `"deleted":false`, 1)
		after := strings.Replace(before, c.field, c.field+"1", 1)
		equal(t, c.field+" was recorded", before != after, true)

		node.set(target, before)
		only(t, reader)
		node.set(target, after)
		equal(t, c.typ+" "+c.field, told(t, reader), c.want)
	}
}
