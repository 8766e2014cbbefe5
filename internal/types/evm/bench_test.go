package evm

import (
	"fmt"
	"testing"

	"subrelay/internal/eth"
	"subrelay/internal/match"
)

type sponsored struct{ *LogFilter }

func (sponsored) IP() string { return "" }

// BenchmarkMatch finds the one filter of many that selects a log.
func BenchmarkMatch(b *testing.B) {
	for _, count := range []int{1000, 10_000, 100_000} {
		b.Run(fmt.Sprint("filters=", count), func(b *testing.B) {
			x, logs := match.NewIndex[sponsored](), make([]*eth.Log, count)
			for i := range logs {
				address := eth.Address{byte(i), byte(i >> 8), byte(i >> 16)}
				logs[i] = &eth.Log{Address: address, LongZero: address, Topics: []eth.Hash{{1}, {2}, {3}}}
				filter := &LogFilter{Filter: eth.Filter{Addresses: []eth.Address{address}, Topics: [][]eth.Hash{{{1}}}}}
				x.Add(&match.Entry[sponsored]{Value: sponsored{filter}}, []match.Route{{Keys: []match.Keys{filter.Keys()}}})
			}
			b.ReportAllocs()
			matches := 0
			for i := 0; b.Loop(); i++ {
				log := logs[i%count]
				x.Find(logSource{}.Keys(log), nil, func(f sponsored) {
					if f.Match(log) {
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
