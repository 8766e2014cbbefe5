package mirror_test

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// origin is the time from which the rows of these tests count.
const origin mirror.Timestamp = 1700000000e9

func second(n int) mirror.Timestamp { return origin.Add(time.Duration(n) * time.Second) }

// through returns the span from the origin through a second.
func through(n int) mirror.Span { return mirror.Span{After: event.End(origin), Through: second(n)} }

// row is what a [table] serves. Its place stays true, whatever its fields say.
type row struct {
	at     mirror.Position
	number int               // of a block
	fields map[string]string // as JSON
	whole  string            // served in place of the fields, if set
}

// with returns the row with other JSON for some fields, given in pairs. "" leaves one out.
func (r row) with(pairs ...string) row {
	r.fields = maps.Clone(r.fields)
	for pair := range slices.Chunk(pairs, 2) {
		r.fields[pair[0]] = pair[1]
	}
	return r
}

func (r row) String() string {
	if r.whole != "" {
		return r.whole
	}
	var members []string
	for _, name := range slices.Sorted(maps.Keys(r.fields)) {
		if r.fields[name] != "" {
			members = append(members, fmt.Sprintf("%q:%s", name, r.fields[name]))
		}
	}
	return "{" + strings.Join(members, ",") + "}"
}

func quoted(v any) string { return strconv.Quote(fmt.Sprint(v)) }

// hexOf returns n as a JSON string of so many bytes.
func hexOf(n, size int) string { return fmt.Sprintf(`"0x%0*x"`, 2*size, n) }

func times(from, to any) string { return fmt.Sprintf(`{"from":%s,"to":%s}`, quoted(from), quoted(to)) }

// block returns block n, which lasts from second 2n to the next.
func block(n int) row {
	name := time.Unix(0, int64(second(2*n))).UTC().Format("2006-01-02T15_04_05.000000000Z") + ".rcd.gz"
	return row{at: mirror.Position{Time: second(2*n + 1)}, number: n, fields: map[string]string{
		"number": fmt.Sprint(n), "hash": hexOf(n+1, 48), "previous_hash": hexOf(n, 48), "name": quoted(name),
		"timestamp": times(second(2*n), second(2*n+1)), "count": "2", "size": "900", "gas_used": "21000",
		"logs_bloom": `"0x"`, "hapi_version": `"0.68.0"`,
	}}
}

// logAt returns a log of the transaction at a second.
func logAt(n, index int) row {
	return row{at: mirror.Position{Time: second(n), Index: int32(index)}, fields: map[string]string{
		"timestamp": quoted(second(n)), "index": fmt.Sprint(index), "transaction_hash": hexOf(n, 32),
		"address": hexOf(0xa1, 20), "contract_id": `"0.0.3001"`, "topics": "[" + hexOf(1, 32) + "]", "data": hexOf(index, 2),
		"block_hash": hexOf(8, 48), "block_number": "7", "transaction_index": "3",
	}}
}

func resultAt(n int) row {
	return row{at: mirror.Position{Time: second(n)}, fields: map[string]string{
		"timestamp": quoted(second(n)), "hash": hexOf(n, 32), "block_hash": hexOf(8, 48), "block_number": "7",
		"transaction_index": "3", "from": hexOf(2001, 20), "to": hexOf(0xa1, 20), "address": hexOf(0xa1, 20),
		"contract_id": `"0.0.3001"`, "created_contract_ids": "[]", "amount": "5", "function_parameters": `"0xabcd"`,
		"gas_limit": "400000", "gas_used": "21000", "result": `"SUCCESS"`, "status": `"0x1"`, "bloom": `"0x"`,
		"type": "2", "chain_id": `"0x12a"`, "nonce": "9", "gas_price": `"0x"`, "max_fee_per_gas": `"0x08e"`,
		"max_priority_fee_per_gas": `"0x1"`, "v": "1", "r": hexOf(11, 32), "s": hexOf(12, 32), "access_list": `"0x"`,
	}}
}

func transactionAt(n int) row {
	return row{at: mirror.Position{Time: second(n)}, fields: map[string]string{
		"consensus_timestamp": quoted(second(n)), "name": `"CONTRACTCALL"`, "nonce": "1", "scheduled": "true",
		"transaction_id": quoted(fmt.Sprint("0.0.2-", n, "-0")),
	}}
}

// table is a mirror node that lists rows as a query's bounds say.
type table struct {
	blocks, logs, results, transactions []row

	single string // the answer to a lookup of anything but a block
	links  string // served in place of the true ones, if set
	bad    []string
}

// client returns a client that adds each unreadable field to t.bad.
func (t *table) client() *mirror.Client {
	return serve(t.ServeHTTP, func(cfg *mirror.Config) {
		cfg.BadField = func(_, field string) { t.bad = append(t.bad, field) }
	})
}

func (t *table) badFields() string { return strings.Join(t.bad, " ") }

func (t *table) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	blocks := t.blocks
	if blocks == nil {
		blocks = []row{block(0), block(1000)}
	}
	path := strings.TrimPrefix(r.URL.Path, "/api/v1/")
	name := path[strings.LastIndexByte(path, '/')+1:]
	body := t.single
	if rows, ok := map[string][]row{"blocks": blocks, "logs": t.logs, "results": t.results, "transactions": t.transactions}[name]; ok {
		body = t.list(name, rows, r)
	} else if strings.HasPrefix(path, "blocks/") {
		body = ""
		for _, b := range blocks {
			if name == fmt.Sprint(b.number) || quoted(name) == hexOf(b.number+1, 48) {
				body = b.String()
			}
		}
	}
	if body == "" {
		w.WriteHeader(http.StatusNotFound)
	}
	_, _ = io.WriteString(w, body)
}

func (t *table) list(name string, rows []row, r *http.Request) string {
	query := r.URL.Query()
	rows = slices.DeleteFunc(slices.Clone(rows), func(row row) bool {
		onFirstTime := slices.Contains(query["timestamp"], "gte:"+row.at.Time.String())
		return !within(query["timestamp"], row.at.Time.String()) || !within(query["block.number"], row.number) ||
			(onFirstTime && !within(query["index"], row.at.Index))
	})
	if query.Get("order") == "desc" {
		slices.Reverse(rows)
	}
	links := `{"next":null}`
	if limit, _ := strconv.Atoi(query.Get("limit")); len(rows) >= limit {
		rows = rows[:limit]
		last := rows[limit-1].at
		next := "gt:" + last.Time.String()
		if name == "logs" {
			next = fmt.Sprintf("gte:%s&index=gt:%d", last.Time, last.Index)
		}
		links = fmt.Sprintf(`{"next":"%s?timestamp=lte:1800000000&timestamp=%s"}`, r.URL.Path, next)
	}
	if t.links != "" {
		links = t.links
	}
	texts := make([]string, len(rows))
	for i, row := range rows {
		texts[i] = row.String()
	}
	return fmt.Sprintf(`{%q:[%s],"links":%s}`, name, strings.Join(texts, ","), links)
}

// within reports whether a time or a number meets bounds such as gte:5.
func within(bounds []string, value any) bool {
	var have, limit mirror.Timestamp
	_ = json.Unmarshal([]byte(quoted(value)), &have)
	for _, bound := range bounds {
		operator, text, _ := strings.Cut(bound, ":")
		_ = limit.UnmarshalText([]byte(text))
		if !map[string]bool{"gt": have > limit, "gte": have >= limit, "lt": have < limit, "lte": have <= limit}[operator] {
			return false
		}
	}
	return true
}
