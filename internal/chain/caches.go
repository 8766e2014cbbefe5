package chain

import (
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/mirror"
)

// How long an answer is kept.
const (
	forGood   = 24 * time.Hour         // it cannot change
	forAWhile = 10 * time.Second       // it looks whole, but has not settled
	forNow    = 250 * time.Millisecond // it is missing or unfinished
)

// caches is all that a chain remembers, with the bound on each.
type caches struct {
	emitters *cache[eth.Address, bool]
	parties  *cache[eth.Address, mirror.Party]
	gasPrice *cache[struct{}, uint64]
	blocks   *cache[string, mirror.Block] // the zero Block for one that is not there
	bodies   *cache[uint64, *body]
	records  *cache[eth.Hash, *record]
	logs     *cache[string, []*eth.Log]
	batches  *cache[stretch, Batch]
}

func newCaches() caches {
	return caches{
		emitters: newCache[eth.Address, bool](50_000),
		parties:  newCache[eth.Address, mirror.Party](50_000),
		gasPrice: newCache[struct{}, uint64](1),
		blocks:   newCache[string, mirror.Block](1024),
		bodies:   newCache[uint64, *body](64),
		records:  newCache[eth.Hash, *record](1024),
		logs:     newCache[string, []*eth.Log](16),
		batches:  newCache[stretch, Batch](16),
	}
}
