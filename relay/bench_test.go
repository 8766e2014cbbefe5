package relay

import (
	"fmt"
	"testing"

	"subrelay/internal/eth"
)

// BenchmarkMatch finds the one filter of many that selects a log.
func BenchmarkMatch(b *testing.B) {
	for _, count := range []int{1000, 10_000, 100_000} {
		b.Run(fmt.Sprint("filters=", count), func(b *testing.B) {
			x, filters, logs := newIndex(), map[*group]*eth.Filter{}, make([]*eth.Log, count)
			for i := range logs {
				address := eth.Address{byte(i), byte(i >> 8), byte(i >> 16)}
				logs[i] = &eth.Log{Address: address, LongZero: address, Topics: []eth.Hash{{1}, {2}, {3}}}
				filter := &eth.Filter{Addresses: []eth.Address{address}, Topics: [][]eth.Hash{{{1}}}}
				g := &group{}
				filters[g] = filter
				x.add(g, []selector{logSelector(filter)})
			}
			b.ReportAllocs()
			matches := 0
			for i := 0; b.Loop(); i++ {
				log := logs[i%count]
				x.find(logFields(log), func(g *group) {
					if filters[g].Match(log) {
						matches++
					}
				})
			}
			if matches != b.N {
				b.Fatalf("%d matches for %d logs", matches, b.N)
			}
		})
	}
}
