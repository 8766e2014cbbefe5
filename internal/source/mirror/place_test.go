package mirror_test

import (
	"slices"
	"testing"

	"subrelay/internal/source/mirror"
)

// readLogs pages through a span as a stream does, until nothing more comes.
func readLogs(t *testing.T, client *mirror.Client, span mirror.Span) (logs []mirror.Log) {
	t.Helper()
	for range 20 {
		page, err := client.Logs(t.Context(), mirror.LogQuery{}, span)
		if err != nil {
			t.Fatal(err)
		}
		if len(page.Rows) == 0 {
			return logs
		}
		logs, span.After = append(logs, page.Rows...), page.Reached
	}
	t.Fatal("the logs never end")
	return nil
}

func positions[T interface{ Position() mirror.Position }](rows []T) (all []mirror.Position) {
	for _, r := range rows {
		all = append(all, r.Position())
	}
	return all
}

func TestLogsArePlacedByTheirNeighbours(t *testing.T) {
	untimed := func(r row) row { return r.with("timestamp", "null") }
	unnumbered := func(r row) row { return r.with("index", "null") }
	at := func(t mirror.Timestamp, index int32) mirror.Position { return mirror.Position{Time: t, Index: index} }
	for name, c := range map[string]struct {
		rows []row
		want []mirror.Position
	}{
		"the next is of its transaction": {[]row{untimed(logAt(1, 0)), logAt(1, 1)}, []mirror.Position{at(second(1), 0), at(second(1), 1)}},
		"before its successor": {
			[]row{untimed(logAt(1, 0)), untimed(logAt(2, 1)), untimed(logAt(2, 2)), logAt(3, 3)},
			[]mirror.Position{at(second(3)-2, 0), at(second(3)-1, 1), at(second(3)-1, 2), at(second(3), 3)},
		},
		"the last":                {[]row{logAt(1, 0), untimed(logAt(2, 1))}, []mirror.Position{at(second(1), 0), at(second(10), 1)}},
		"alone and far off":       {[]row{logAt(2, 1).with("timestamp", `"5.0"`)}, []mirror.Position{at(second(10), 1)}},
		"an index from the next":  {[]row{unnumbered(logAt(1, 4)), logAt(1, 5)}, []mirror.Position{at(second(1), 4), at(second(1), 5)}},
		"an index from its block": {[]row{logAt(1, 4), unnumbered(logAt(2, 5))}, []mirror.Position{at(second(1), 4), at(second(2), 5)}},
		"an index that is short":  {[]row{logAt(1, 4), unnumbered(logAt(1, 9))}, []mirror.Position{at(second(1), 4), at(second(1), 5)}},
		"neither":                 {[]row{unnumbered(untimed(logAt(1, 4)))}, []mirror.Position{at(second(10), 0)}},
		"no row at all": {
			[]row{{at: at(second(1), 0), whole: "null"}, logAt(2, 1), {at: at(second(3), 2), whole: "[7]"}},
			[]mirror.Position{at(second(2), 1)},
		},
	} {
		node := table{logs: c.rows}
		if got := positions(readLogs(t, node.client(), through(10))); !slices.Equal(got, c.want) {
			t.Errorf("%s:\n got %v\nwant %v", name, got, c.want)
		}
	}
}

func TestEveryLogComesOnceAcrossPages(t *testing.T) {
	const count = 250
	spoils := [][]string{
		{"timestamp", ""}, {"timestamp", `"9000000000.0"`}, {"timestamp", `"1.0"`}, {"index", "-1"}, {"timestamp", "{}", "index", ""},
	}
	for _, perTransaction := range []int{1, 7, count} {
		for _, spoil := range spoils {
			for _, spoiled := range [][2]int{{0, 0}, {99, 99}, {100, 100}, {95, 105}, {249, 249}, {0, 249}} {
				var node table
				for i := range count {
					r := logAt(1+i/perTransaction, i)
					if spoiled[0] <= i && i <= spoiled[1] {
						r = r.with(spoil...)
					}
					node.logs = append(node.logs, r)
				}
				var got, want []string
				for _, log := range readLogs(t, node.client(), through(300)) {
					got = append(got, quoted(hexText(log.Data)))
				}
				for i := range count {
					want = append(want, hexOf(i, 2))
				}
				if !slices.Equal(got, want) {
					t.Errorf("%d a transaction, %q in rows %v: got %d logs", perTransaction, spoil, spoiled, len(got))
				}
			}
		}
	}
}

func TestFullPageGoesOn(t *testing.T) {
	for name, c := range map[string]struct {
		last, links string
		rows        int
	}{
		"a time far ahead":  {last: `"9000000000.0"`, rows: 99},
		"a time just ahead": {last: quoted(second(330)), rows: 99},
		"links that are no": {last: quoted(second(100)), links: `{"next":7}`, rows: 99}, // and one to begin the next page
		"no links":          {last: quoted(second(100)), links: "null", rows: 99},
	} {
		node := table{links: c.links}
		for i := range 150 {
			node.results = append(node.results, resultAt(1+i))
		}
		node.results[99] = node.results[99].with("timestamp", c.last)
		page, err := node.client().Results(t.Context(), through(300))
		if err != nil || !page.More || len(page.Rows) != c.rows || page.Reached.Time != second(c.rows) {
			t.Errorf("%s: %d rows to %v, more: %v, error: %v", name, len(page.Rows), page.Reached, page.More, err)
		}
	}
}

func TestGuessHoldsWhenTheRowIsReadAgain(t *testing.T) {
	node := table{results: []row{resultAt(1).with("timestamp", ""), resultAt(8)}}
	client := node.client()
	for _, end := range []int{5, 10} {
		page, err := client.Results(t.Context(), through(end))
		if err != nil || len(page.Rows) == 0 || page.Rows[0].Timestamp != second(5) {
			t.Errorf("through second %d: got %v, %v", end, positions(page.Rows), err)
		}
	}
}

func TestRowWithoutATimeStaysOutOfAnEarlierSpan(t *testing.T) {
	late := resultAt(5).with("timestamp", "")
	late.at.Time++ // within any jitter
	node := table{results: []row{late}}
	if page, err := node.client().Results(t.Context(), through(5)); err != nil || len(page.Rows) != 0 {
		t.Errorf("got %v, %v", positions(page.Rows), err)
	}
}

func TestRowsOfAnotherRangeAreNotMended(t *testing.T) {
	var node table
	for i := range 3 {
		node.logs = append(node.logs, logAt(1, i).with("timestamp", quoted(second(i-1000))))
	}
	if got := readLogs(t, node.client(), through(10)); len(got) != 0 {
		t.Errorf("got %v", positions(got))
	}
}

func TestLastTransaction(t *testing.T) {
	next := transactionAt(3).with("consensus_timestamp", quoted(second(3)+1))
	next.at.Time++
	node := table{transactions: []row{transactionAt(1), transactionAt(3), next, transactionAt(5).with("consensus_timestamp", "")}}
	for at, want := range map[int]mirror.Timestamp{0: 0, 2: second(1), 3: second(3), 6: second(3) + 1} {
		if got, err := node.client().LastTransaction(t.Context(), second(at)); err != nil || got != want {
			t.Errorf("through second %d: got %v, %v; want %v", at, got, err, want)
		}
	}
}
