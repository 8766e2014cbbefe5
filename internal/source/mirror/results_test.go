package mirror_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/source/mirror"
)

func TestNumber(t *testing.T) {
	for text, want := range map[string]string{
		"0": "0", "null": "0", `"0x"`: "0", `"0x08e"`: "142", `"0xFF"`: "255", max256Bits: max256Bits,
		`"0x00` + strings.Repeat("f", 64) + `"`: max256Bits,
		over256Bits:                             "", "-1": "", "0.5": "", `"0x+1"`: "", `"0x1_0"`: "", `"12"`: "", "[]": "",
	} {
		var n mirror.Number
		err := json.Unmarshal([]byte(text), &n)
		n.Int().SetInt64(7) // a copy
		if (err != nil) != (want == "") || (err == nil && n.String() != want) {
			t.Errorf("%s: got %s, %v; want %q", text, n, err, want)
		}
	}
}

func TestAccessListInEveryForm(t *testing.T) {
	address, key := strings.Repeat("a1", 20), strings.Repeat("0", 63)
	entries := "f85994" + address + "f842a0" + key + "1a0" + key + "2" + "d694" + address + "c0"
	objects := fmt.Sprintf(`[{"address":"0x%s","storage_keys":["0x%s1","0x%[2]s2"]},{"address":"0x%[1]s","storage_keys":null}]`, address, key)
	for text, want := range map[string]string{
		`"0x` + entries + `"`: objects, `"0xf872` + entries + `"`: objects, objects: objects,
		`"0xd694` + address + `c0"`: `[{"address":"0x` + address + `","storage_keys":null}]`,
		`"0x"`:                      "null", `"0xc0"`: "null", "null": "null",
		`"0x` + entries[:100] + `"`: "", `"0xffffffffffffffffff"`: "", `"0x01"`: "",
	} {
		var list mirror.AccessList
		err := json.Unmarshal([]byte(text), &list)
		if (err != nil) != (want == "") || (err == nil && asJSON(list) != want) {
			t.Errorf("%s: got %s, %v; want %s", text, asJSON(list), err, want)
		}
	}
}

func TestAmountsAreInWeibarsFromEitherVersion(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := table{results: []row{resultAt(1)}, single: resultAt(1).String()}
		old, refused := true, 0
		client := serve(func(w http.ResponseWriter, r *http.Request) {
			if old && r.URL.Query().Has("hbar") {
				refused++
				w.WriteHeader(http.StatusBadRequest)
				return
			}
			node.ServeHTTP(w, r)
		})
		check := func(when, want string) {
			t.Helper()
			page, listErr := client.Results(t.Context(), through(10))
			single, err := client.Result(t.Context(), eth.Hash{31: 1})
			if listErr != nil || err != nil {
				t.Fatal(listErr, err)
			}
			for _, r := range append(page.Rows, single) {
				if got := fmt.Sprint(r.Exact, r.Amount, r.GasPrice, r.MaxFeePerGas, r.MaxPriorityFeePerGas); got != want || refused != 1 {
					t.Errorf("%s: got %s after %d refusals, want %s after 1", when, got, refused, want)
				}
			}
		}
		check("from an old node", "false 50000000000 0 1420000000000 10000000000")
		old = false
		time.Sleep(10 * time.Minute)
		check("once it is upgraded", "true 5 0 142 1")
	})
}

func TestResultsComeOnlyFromANodeThatHasTheSpan(t *testing.T) {
	node := table{blocks: chainOf(3)}
	if _, err := node.client().Results(t.Context(), through(6)); err == nil {
		t.Error("a node whose head ends at second 5 answered")
	}
}

func TestResultAfreshSpellsTheHashAnew(t *testing.T) {
	hash, paths := mirror.Hex(strings.Repeat("\xab", 32)).Hash(), map[string]bool{}
	client := serve(func(w http.ResponseWriter, r *http.Request) {
		if paths[r.URL.Path] || !strings.Contains(r.URL.Path, "/0x") || !strings.HasSuffix(strings.ToLower(r.URL.Path), hash.String()) {
			t.Errorf("asked %s", r.URL.Path)
		}
		paths[r.URL.Path] = true
		w.WriteHeader(http.StatusNotFound)
	})
	for range 5 {
		_, _ = client.ResultAfresh(t.Context(), hash)
	}
}
