package jsonrpc_test

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf8"

	"subrelay/internal/jsonrpc"
)

func TestParse(t *testing.T) {
	for _, c := range []struct {
		message, id string
		code        jsonrpc.Code
	}{
		{`{"jsonrpc":"2.0","id":0,"method":"m"}`, `0`, 0},
		{`{"jsonrpc":"2.0","id":null,"method":"m"}`, `null`, 0},
		{`{"jsonrpc":"2.0","id": 12345678901234567890.0 ,"method":"m"}`, `12345678901234567890.0`, 0},
		{`{"jsonrpc":"2.0","id":"<\u0041>","method":"m"}`, `"<\u0041>"`, 0},
		{`{"jsonrpc":"2.0","method":"m"}`, ``, 0},
		{`{"jsonrpc":"1.0","id":7,"method":"m"}`, `7`, jsonrpc.CodeInvalidRequest},
		{`{"jsonrpc":"2.0","id":7,"METHOD":"m"}`, `7`, jsonrpc.CodeInvalidRequest},
		{`{"jsonrpc":"2.0","id":{},"method":"m"}`, `null`, jsonrpc.CodeInvalidRequest},
		{`{"jsonrpc":"2.0","method":"m","params":1}`, `null`, jsonrpc.CodeInvalidRequest},
		{`[]`, `null`, jsonrpc.CodeInvalidRequest},
		{`{"id":1`, `null`, jsonrpc.CodeParse},
	} {
		calls, batch := jsonrpc.Parse([]byte(c.message), 2)
		var code jsonrpc.Code
		if calls[0].Err != nil {
			code = calls[0].Err.Code
		}
		if batch || string(calls[0].ID) != c.id || code != c.code {
			t.Errorf("%s: batch %v, id %s, code %d; want id %s, code %d", c.message, batch, calls[0].ID, code, c.id, c.code)
		}
	}
}

func TestLongBatchIsRefusedForEachID(t *testing.T) {
	const call, notice = `{"jsonrpc":"2.0","id":7,"method":""},`, `{"jsonrpc":"2.0","method":""},`
	for _, c := range []struct{ entries, ids string }{
		{call + notice + `1,{"id":"a"}`, `7"a"`},
		{`1,2,3`, `null`},
		{strings.Repeat(notice, 5000) + strings.Repeat(call, 5000) + "1", strings.Repeat("7", 5000)},
		{strings.Repeat(`{"id":1},`, 2900) + "1", strings.Repeat("1", 903)},
	} {
		calls, batch := jsonrpc.Parse([]byte("["+c.entries+"]"), 2)
		var ids []byte
		for _, call := range calls {
			if call.Err != nil && call.Err.Code == jsonrpc.CodeBatchTooLarge {
				ids = append(ids, call.ID...)
			}
		}
		if !batch || string(ids) != c.ids {
			t.Errorf("%.80s: batch %v, %d refusals: %.80s", c.entries, batch, len(calls), ids)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{`{"jsonrpc":"2.0","id":"<a>","method":"m","params":[]}`, ` [1,{"id":1e3},null]`, `[]`, "\"\xff\"", ``} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		const maxBatch = 3
		calls, batch := jsonrpc.Parse(message, maxBatch)
		if len(calls) == 0 || len(calls) > maxBatch && calls[0].Err.Code != jsonrpc.CodeBatchTooLarge || !batch && len(calls) > 1 {
			t.Fatalf("%d calls; batch %v", len(calls), batch)
		}
		for _, call := range calls {
			unreadable := call.Err != nil && call.Err.Code == jsonrpc.CodeParse
			if unreadable == (json.Valid(message) && utf8.Valid(message)) {
				t.Fatalf("parse error: %v", unreadable)
			}
			reply := jsonrpc.Result(call.ID, call.Method)
			if call.Err != nil {
				reply = jsonrpc.Failure(call.ID, call.Err)
			} else if call.ID == nil {
				continue
			}
			var echo struct{ ID json.RawMessage }
			if err := json.Unmarshal(reply, &echo); err != nil || !utf8.Valid(reply) || !bytes.Equal(echo.ID, call.ID) {
				t.Fatalf("id %s got the reply %s: %v", call.ID, reply, err)
			}
			if string(call.ID) != "null" && (!bytes.Contains(message, call.ID) || bytes.ContainsAny(call.ID[:1], "{[tf")) {
				t.Fatalf("%s is no id of the message's", call.ID)
			}
		}
	})
}
