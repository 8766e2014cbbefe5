package mirror_test

import (
	"slices"
	"testing"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
	"subrelay/internal/source/simnet"
)

func TestSearchOverYears(t *testing.T) {
	const week, weeks = 7 * 24 * time.Hour, 200
	token, other := simnet.Address(1), simnet.Address(2)
	for name, c := range map[string]struct {
		busyWeeks    int // in which the token has more than a page of approvals
		deleted      bool
		mostRequests int
	}{
		"silent but for its transfers": {mostRequests: 1},
		"busy, and then silent":        {busyWeeks: 20, mostRequests: 40},
		"always busy":                  {busyWeeks: weeks, mostRequests: weeks * 5 / 4},
		"without a route of its own":   {deleted: true, mostRequests: weeks + 3},
	} {
		t.Run(name, func(t *testing.T) {
			start := time.Now().Add(-weeks * week)
			node := simnet.NewAt(start)
			var want []string
			for n := range weeks {
				logs := []simnet.Log{simnet.Transfer(other, token, other, 1)}
				if n < c.busyWeeks {
					logs = append(logs, slices.Repeat([]simnet.Log{simnet.Approval(token, token, other, 1)}, mirror.PageSize+1)...)
				}
				if n%7 == 3 {
					logs = append(logs, simnet.Transfer(token, token, other, 1))
				}
				if block := node.MineAt(start.Add(time.Duration(n)*week), simnet.Tx{Logs: logs, Synthetic: true}); n%7 == 3 {
					want = append(want, block.Logs[0].TxHash)
				}
			}
			if c.deleted {
				node.Delete(token)
			}

			var filter eth.Filter
			filter.Addresses, filter.Topics = make([]eth.Address, 1), [][]eth.Hash{{{}}}
			if filter.Addresses[0].UnmarshalText([]byte(token)) != nil || filter.Topics[0][0].UnmarshalText([]byte(simnet.TransferTopic)) != nil {
				t.Fatal("the filter is malformed")
			}
			span := mirror.Span{After: event.End(mirror.Timestamp(start.UnixNano())), Through: mirror.Timestamp(node.Head().To)}
			var got []string
			for search := newClient(node.Transport()).SearchLogs(mirror.QueryFor(&filter), span); !search.Done(); {
				rows, err := search.Next(t.Context())
				if err != nil {
					t.Fatal(err)
				}
				for _, row := range rows {
					if row.Address.Address() == filter.Addresses[0] {
						got = append(got, row.TransactionHash.Hash().String())
					}
				}
			}
			if !slices.Equal(got, want) {
				t.Errorf("got %d transfers, want %d:\n%v\n%v", len(got), len(want), got, want)
			}
			if n := node.Count(simnet.RouteAnyLogs); n > c.mostRequests {
				t.Errorf("made %d requests, want at most %d", n, c.mostRequests)
			}
		})
	}
}
