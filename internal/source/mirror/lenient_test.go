package mirror

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
)

// FuzzQuickDecoder holds it to encoding/json, wherever it accepts an answer.
func FuzzQuickDecoder(f *testing.F) {
	for _, body := range []string{
		`{"logs":[{"address":"0x01","topics":["0x1",null,""],"data":null,"index":3,"timestamp":"1.2","block_number":null,"bloom":"0x"}],"links":{"next":"a\u0026b"}}`,
		`{"logs":[{"index":null},{"INDEX":1},{"index":1.0},null,{"timestamp":null}]}`, `{"logs":[],"a":{},"b":{}}`, `{"a":{},"b":{},"c":{}}`,
		`{"results":[{"amount":1,"v":null,"r":"0x1","access_list":"0x","logs":[{"index":0}],"gas_used":18446744073709551615,"created_contract_ids":["0.0.1"]}]}`,
		`{"blocks":[{"number":1,"name":"x","timestamp":{"from":"1.0","to":null}}]}`,
		`{"transactions":[{"memo_base64":"YQ==","transaction_hash":"","transfers":[{"amount":-1}],"scheduled":true}]}`,
		`{"a":` + strings.Repeat("[", 1<<20),
		string(usualPage(2)), `{"logs":[{"data":"0x01","data":null,"topics":["0x","0x01"],"topics":[null],"Data":"0x02"}],"LOGS":null}`,
		`{"logs":[{"index":2147483648}]}`, `{"logs":[{"index":01}]}`, `{"logs":[{"contract_id":"0.0.1","contract_id":null},]}`, `{"logs":[].5}`,
	} {
		f.Add([]byte(body))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		sameEitherWay[logList](t, body)
		sameEitherWay[resultList](t, body)
		sameEitherWay[blockList](t, body)
		sameEitherWay[recordList](t, body)
	})
}

func sameEitherWay[T any](t *testing.T, body []byte) {
	var got, want T
	if !decodeQuickly(body, &got) {
		return
	}
	if err := json.Unmarshal(body, &want); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%.300s:\n got %+v\nwant %+v, %v", body, got, want, err)
	}
}
