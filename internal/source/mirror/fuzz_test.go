package mirror_test

import (
	"encoding/json"
	"maps"
	"slices"
	"testing"

	"subrelay/internal/source/mirror"
)

// FuzzField puts any JSON in one field of one row of each list. No list may
// fail, fall out of order, or lose one of the other rows.
func FuzzField(f *testing.F) {
	for i, value := range []string{"null", "-1", "1e400", `"0x"`, `"1.5"`, "[[]]", `{"from":"1","to":[]}`, over256Bits, `"0xf8ff"`, "true"} {
		for field := range 27 {
			f.Add(uint8(i), uint8(field), value)
		}
	}
	f.Fuzz(func(t *testing.T, which, field uint8, value string) {
		if !json.Valid([]byte(value)) || len(value) > 5000 {
			return
		}
		const count = 7
		spoiled := int(which) % count
		rows := func(build func(int) row) (all []row) {
			for i := range count {
				all = append(all, build(1+i))
			}
			names := slices.Sorted(maps.Keys(all[spoiled].fields))
			all[spoiled] = all[spoiled].with(names[int(field)%len(names)], value)
			return all
		}
		check := func(list string, got []mirror.Position, err error) {
			ordered := slices.IsSortedFunc(got, mirror.Position.Compare) && len(slices.Compact(slices.Clone(got))) == len(got)
			if err != nil || !ordered || len(got) < count-1 {
				t.Errorf("%s: got %v, %v", list, got, err)
			}
		}
		node := table{results: rows(resultAt), transactions: rows(transactionAt), logs: rows(func(n int) row { return logAt(n, n) })}
		results, err := node.client().Results(t.Context(), through(10))
		check("results", positions(results.Rows), err)
		transactions, err := node.client().Transactions(t.Context(), mirror.TransactionQuery{}, through(10))
		check("transactions", positions(transactions.Rows), err)
		check("logs", positions(readLogs(t, node.client(), through(10))), nil)

		node.blocks = rows(block)
		blocks, err := node.client().Newest(t.Context(), count)
		check("blocks", positions(blocks), err)
		for i := 1; i < len(blocks); i++ {
			if blocks[i].Number != blocks[i-1].Number+1 || blocks[i].Timestamp.From <= blocks[i-1].Timestamp.To {
				t.Errorf("blocks are not a chain:\n%s", outline(blocks...))
			}
		}
	})
}
