package stored_test

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
)

// The store's own tests show that a kept file opens. This shows that what is in
// it still means the same: its filters, its cursors and the terms of a search.
const keptFile = "../../internal/store/testdata/format1/stored.db.gz"

// keptChain is the chain at whose first block the kept records were made.
func keptChain() *simnet.Node { return simnet.NewAt(time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)) }

// keptConditions are all in the last of alice's records.
var keptConditions = []object{
	{"field": "args.value", "gte": "1000000", "lt": 1e30},
	{"field": "args.to", "in": []any{receiver, 7, true, nil, "naïve"}},
	{"not": object{"field": "event", "eq": "Approval", "partial": true}},
	{"xor": []object{{"field": "data", "contains": "FF"}, {"field": "data", "startsWith": "0x00"}, {"field": "data", "endsWith": "é"}}},
	{"and": []object{{"field": "event", "matches": "^Trans"}, {"field": "event", "like": "*f?r"}, {"field": "logIndex", "gt": 0.5, "lte": "0x10"}}},
}

func TestFormat1StillMeansTheSame(t *testing.T) {
	t.Parallel()
	s := newSiteOn(t, keptChain())
	unpack(t, keptFile, filepath.Join(s.dir, fileName))
	block := s.mirror.MineAt(time.Date(2025, 1, 2, 0, 0, 0, 0, time.UTC), simnet.Tx{Logs: []simnet.Log{transfer(token, 1), transfer(token, 2)}})
	relay := s.serve("STORED_SUBSCRIPTION_TTL=0")

	ids := overHTTP(t, relay, "acme/alice").list().ids()
	expectEqual(t, len(ids), 3)
	mixed, conditional := ids[0], ids[2]

	// Clients keep cursors too.
	var cursors []string
	for _, r := range open(t, relay, "acme/alice", mixed).expect(allNames(block)...) {
		cursors = append(cursors, r.Cursor)
	}
	expectEqual(t, cursors, []string{
		"AQAAAAAAAAABGBa3E1GmAAD____-ojPhlw", "AQAAAAAAAAABGBa3E1GmAAD_____1TTRAQ", "AQAAAAAAAAABGBa3E1GmAAAAAAAAC4_x4g", "AQAAAAAAAAABGBa3E1GmAAAAAAABfIjBdA",
	})
	open(t, relay, "acme/alice", conditional).expect(logNames(block.Logs[0])...)

	queries := []object{{"address": token}, {"topic": simnet.TransferTopic}, {"where": object{"or": keptConditions}}}
	for _, condition := range keptConditions {
		queries = append(queries, object{"where": condition})
	}
	for _, query := range queries {
		if !slices.Contains(search(t, relay, query).ids(), conditional) {
			t.Errorf("%v does not find the record", query)
		}
	}
}

func unpack(t *testing.T, from, to string) {
	file, err := os.ReadFile(from)
	var reader io.Reader
	if err == nil {
		reader, err = gzip.NewReader(bytes.NewReader(file))
	}
	if err == nil {
		file, err = io.ReadAll(reader)
	}
	if err == nil {
		err = os.WriteFile(to, file, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
}
