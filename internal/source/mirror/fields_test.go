package mirror_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"

	"subrelay/internal/eth"
	"subrelay/internal/source/mirror"
)

const (
	over53Bits  = "9007199254740993"
	max256Bits  = "115792089237316195423570985008687907853269984665640564039457584007913129639935"
	over256Bits = "115792089237316195423570985008687907853269984665640564039457584007913129639936"
)

// fieldCase is a field's JSON, and well-formed JSON that must read the same.
type fieldCase struct{ field, given, means string }

// checkFields reads a row with each case's two spellings. Only the first may count as unreadable.
func checkFields(t *testing.T, base row, cases []fieldCase, read func(*table, row) (any, error)) {
	t.Helper()
	for _, c := range cases {
		var spoiled, sound table
		got, err := read(&spoiled, base.with(c.field, c.given))
		want, _ := read(&sound, base.with(c.field, c.means))
		if err != nil || asJSON(got) != asJSON(want) || spoiled.badFields() != c.field || sound.badFields() != "" {
			t.Errorf("%s: %.80s: error %v, counted %q and %q\n got %s\nwant %s",
				c.field, c.given, err, spoiled.bad, sound.bad, asJSON(got), asJSON(want))
		}
	}
}

func asJSON(v any) string {
	text, _ := json.Marshal(v)
	return strings.ReplaceAll(string(text), ":[]", ":null")
}

func TestUnreadableFieldsOfAResult(t *testing.T) {
	entry := `{"address":` + hexOf(1, 20) + `,"storage_keys":[%s,` + hexOf(2, 32) + `]}`
	checkFields(t, resultAt(2), []fieldCase{
		{"amount", "-1", "0"},
		{"amount", over256Bits, "0"},
		{"amount", strings.Repeat("9", 1<<20), "0"},
		{"amount", `"34028236692093846346337460743"`, "34028236692093846346337460743"},
		{"amount", "1e21", "1000000000000000000000"},
		{"amount", "1e999999999", "0"},
		{"amount", "1.5", "0"},
		{"amount", "{}", "0"},
		{"gas_used", `"0x10"`, "16"},
		{"gas_used", "7.0", "7"},
		{"gas_used", over53Bits, "0"},
		{"gas_limit", "-5", "0"},
		{"gas_limit", "true", "0"},
		{"nonce", max256Bits, "0"},
		{"type", "128", "0"},
		{"v", `"0x-1"`, "0"},
		{"r", `"0xzz"`, "0"},
		{"s", `"0X1F"`, "31"},
		{"transaction_index", "1048577", "null"},
		{"transaction_index", "-1", "null"},
		{"transaction_index", `"4"`, "4"},
		{"block_number", over53Bits, "null"},
		{"block_hash", hexOf(1, 500), "null"},
		{"from", hexOf(1, 21), "null"},
		{"to", "[1,2]", "null"},
		{"function_parameters", "12", "null"},
		{"contract_id", "3001", "null"},
		{"contract_id", `"0.0.99999999999999999999"`, "null"},
		{"created_contract_ids", `[1,"0.0.5",null,"x"]`, `["0.0.5"]`},
		{"status", "", `"0x1"`},
		{"status", "1", `"0x1"`},
		{"result", "null", `"SUCCESS"`},
		{"timestamp", second(2).String(), quoted(second(2))},
		{"access_list", `"0xf859"`, "null"},
		{"access_list", "[" + fmt.Sprintf(entry, "5") + "]", "[" + fmt.Sprintf(entry, `"0x"`) + "]"},
		{"authorization_list", `[{"nonce":-1,"y_parity":"0x1","r":"0x5"}]`, `[{"y_parity":1,"r":5}]`},
	}, func(node *table, r row) (any, error) {
		node.results = []row{resultAt(1), r, resultAt(3)}
		page, err := node.client().Results(t.Context(), through(10))
		return page.Rows, err
	})
}

func TestUnreadableFieldsOfALog(t *testing.T) {
	checkFields(t, logAt(2, 5), []fieldCase{
		{"address", "", hexOf(3001, 20)},
		{"address", hexOf(1, 4000), hexOf(3001, 20)},
		{"address", `"0X` + hexOf(0xa1, 20)[3:], hexOf(0xa1, 20)},
		{"topics", `["0x01","0x02","0x03","0x04","0x05"]`, `["0x01","0x02","0x03","0x04"]`},
		{"topics", `["0x01",7,"0x03"]`, `["0x01","0x","0x03"]`},
		{"topics", "[" + hexOf(1, 33) + "]", `["0x"]`},
		{"topics", `"0x01"`, "[]"},
		{"data", `"0xgg"`, `"0x"`},
		{"index", `"5"`, "5"},
		{"index", "-1", "5"},
		{"index", "null", "5"},
		{"index", "2147483647", "5"},
		{"timestamp", "", quoted(second(2))},
		{"timestamp", `"9000000000.0"`, quoted(second(2))},
		{"timestamp", `"1.0"`, quoted(second(2))},
		{"transaction_hash", `"0x12"`, `"0x"`},
		{"transaction_index", over53Bits, "null"},
		{"block_number", "[]", "null"},
	}, func(node *table, r row) (any, error) {
		node.logs = []row{logAt(2, 4), r, logAt(3, 6)}
		page, err := node.client().Logs(t.Context(), mirror.LogQuery{}, through(10))
		return page.Rows, err
	})
}

func TestUnreadableFieldsOfATransaction(t *testing.T) {
	checkFields(t, transactionAt(2), []fieldCase{
		{"nonce", "-1", "0"},
		{"scheduled", `"true"`, "true"},
		{"scheduled", "[]", "false"},
		{"consensus_timestamp", "null", quoted(second(3) - 1)},
	}, func(node *table, r row) (any, error) {
		node.transactions = []row{r, transactionAt(3)}
		page, err := node.client().Transactions(t.Context(), mirror.TransactionQuery{}, through(10))
		return page.Rows, err
	})
}

func TestUnreadableFieldsOfAnAccount(t *testing.T) {
	account := row{}
	account.fields = map[string]string{"account": `"0.0.7"`, "evm_address": hexOf(0xe1, 20), "deleted": "false"}
	checkFields(t, account, []fieldCase{
		{"evm_address", "7", "null"},
		{"evm_address", hexOf(1, 64), "null"},
		{"account", "{}", `"0.0.7"`},
	}, func(node *table, r row) (any, error) {
		node.single = r.String()
		party, found, err := node.client().Party(t.Context(), eth.Address{19: 7})
		return []any{party, found}, err
	})
}

func TestUnreadableFeeGivesWayToAnother(t *testing.T) {
	for gas, want := range map[string]uint64{"71": 71, `"71"`: 71, "-1": 70, over53Bits: 70, "null": 70} {
		node := table{single: `{"fees":[null,{"gas":70,"transaction_type":"ContractCall"},{"gas":` + gas + `,"transaction_type":"EthereumTransaction"}]}`}
		if got, err := node.client().GasPrice(t.Context(), origin); err != nil || got != want {
			t.Errorf("gas %s: got %d, %v; want %d", gas, got, err, want)
		}
	}
}

func TestSingleResultIsMended(t *testing.T) {
	logs := fmt.Sprintf("[%s,7,%s]", logAt(14, 4).with("timestamp", ""), logAt(14, 5).with("timestamp", "", "index", "{}"))
	node := table{blocks: []row{block(7)}, single: resultAt(14).with("timestamp", "[]", "logs", logs).String()}
	got, err := node.client().Result(t.Context(), eth.Hash{31: 14})
	if err != nil || got.Timestamp != second(15) || len(got.Logs) != 2 || got.Logs[1].Index != 5 {
		t.Errorf("got %s, %v", asJSON(got), err)
	}
	if want := "timestamp logs.row logs.index"; node.badFields() != want {
		t.Errorf("counted %q, want %q", node.bad, want)
	}
}

func TestAnswerThatIsNoListIsAnError(t *testing.T) {
	for _, body := range []string{"{}", "[]", "7", `{"logs":null}`, `{"logs":{}}`, `{"logs":"none"}`, `{"logs":[{}`} {
		client := serve(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, body) })
		if _, err := client.Logs(t.Context(), mirror.LogQuery{}, through(10)); err == nil {
			t.Errorf("%s was taken", body)
		}
	}
}

func TestUnreadableFieldIsLoggedOnceAndCountedOncePerRow(t *testing.T) {
	junk := quoted(strings.Repeat("junk\n", 1000))
	node := table{results: []row{resultAt(1).with("amount", junk, "nonce", "-1"), resultAt(2).with("amount", junk)}}
	var logged bytes.Buffer
	counts := map[string]int{}
	client := serve(node.ServeHTTP, func(cfg *mirror.Config) {
		cfg.Log = slog.New(slog.NewTextHandler(&logged, nil))
		cfg.BadField = func(route, field string) { counts[route+" "+field]++ }
	})
	for range 3 {
		if _, err := client.Results(t.Context(), through(10)); err != nil {
			t.Fatal(err)
		}
	}
	if got, want := fmt.Sprint(counts), "map[contracts/results amount:2 contracts/results nonce:1]"; got != want {
		t.Errorf("counted %s, want %s", got, want)
	}
	if text := logged.String(); strings.Count(text, "unreadable field") != 2 || strings.Count(text, "\n") != 2 || len(text) > 400 {
		t.Errorf("logged %s", text)
	}
}
