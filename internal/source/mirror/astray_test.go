package mirror_test

import (
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/source/mirror"
	"subrelay/internal/source/simnet"
)

// slipped is logs of transactions two seconds apart, some of whose times are wrong.
type slipped struct {
	logs, perTransaction int
	first, last          int // the rows that have slipped
	seconds              int
}

// check reads the logs, and wants each once and in order.
func (s slipped) check(t *testing.T) {
	t.Helper()
	var node table
	var got, want []int
	for i := range s.logs {
		at := 1000 + i/s.perTransaction*2
		r := logAt(at, i)
		if s.first <= i && i <= s.last {
			r = r.with("timestamp", quoted(second(at+s.seconds)))
		}
		node.logs, want = append(node.logs, r), append(want, i)
	}
	for _, log := range readLogs(t, node.client(), through(4000)) {
		got = append(got, int(log.Index))
	}
	if !slices.Equal(got, want) {
		distinct := len(slices.Compact(slices.Sorted(slices.Values(got))))
		t.Errorf("%+v: %d lost, %d repeated, in order: %v", s, s.logs-distinct, len(got)-distinct, slices.IsSorted(got))
	}
}

func TestALogAstrayAtEitherEndOfAPageOfOneTransactionComesOnce(t *testing.T) {
	for _, s := range []slipped{
		{logs: 250, perTransaction: 120, first: 0, last: 0, seconds: 600},
		{logs: 250, perTransaction: 120, first: 99, last: 99, seconds: -600},
		{logs: 3, perTransaction: 3, first: 0, last: 0, seconds: 600},
		{logs: 3, perTransaction: 3, first: 2, last: 2, seconds: -600},
	} {
		s.check(t)
	}
}

func TestATransactionAstrayInAPageOfTwoIsNotLost(t *testing.T) {
	slipped{logs: 250, perTransaction: 50, first: 0, last: 49, seconds: 600}.check(t)
	slipped{logs: 250, perTransaction: 60, first: 0, last: 59, seconds: 600}.check(t)
}

func TestATimeThatIsSecondsAstrayHidesNoOtherRows(t *testing.T) {
	slipped{logs: 250, perTransaction: 1, first: 96, last: 96, seconds: 30}.check(t)
	slipped{logs: 250, perTransaction: 1, first: 96, last: 96, seconds: -30}.check(t)
	slipped{logs: 250, perTransaction: 1, first: 40, last: 42, seconds: 30}.check(t)
	slipped{logs: 250, perTransaction: 50, first: 5, last: 5, seconds: 30}.check(t)
}

func TestASparseListTakesOneRequestAPage(t *testing.T) {
	for _, c := range []struct{ blocks, logs int }{{2000, 1}, {700, 3}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				p := newPaged(t, c.blocks, 2*time.Minute, even(1, c.logs))
				if requests, _ := p.finish(mirror.Proving(t.Context())); requests > len(p.want)/(mirror.PageSize-c.logs)+4 {
					t.Errorf("%+v: %d requests for %d logs, %d of them for logs", c, requests, len(p.want), p.node.Count(simnet.RouteLogs))
				}
			})
		})
	}
}

func TestLargeTransactionsMinutesApartAreReadInWholePages(t *testing.T) {
	for _, logs := range []int{50, 60, 100} {
		t.Run(fmt.Sprint(logs), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				p := newPaged(t, 40, 2*time.Minute, even(1, logs))
				p.finish(mirror.Proving(t.Context()))
				if got, want := p.node.Count(simnet.RouteLogs), len(p.want)/(mirror.PageSize-1)+4; got > want {
					t.Errorf("%d logs a transaction: %d requests, want %d", logs, got, want)
				}
			})
		})
	}
}

func TestRowsThatAreOnlyShuffledKeepTheirTimes(t *testing.T) {
	node := table{logs: []row{logAt(1, 0), logAt(4, 3), logAt(3, 2), logAt(2, 1), logAt(5, 4)}}
	logs := readLogs(t, node.client(), through(10))
	for i, log := range logs {
		if len(logs) != 5 || log.Timestamp != second(i+1) {
			t.Fatalf("got %v", positions(logs))
		}
	}
}
