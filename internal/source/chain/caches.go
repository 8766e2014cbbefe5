package chain

import (
	"time"

	"golang.org/x/time/rate"

	"subrelay/internal/eth"
	"subrelay/internal/source/mirror"
)

// How long an answer is kept.
const (
	forGood   = 24 * time.Hour         // it cannot change
	forAWhile = 10 * time.Second       // it looks whole, but has not settled
	forNow    = 250 * time.Millisecond // it is missing or unfinished
)

// contentsSize bounds the memory of each cache of blocks' contents.
const contentsSize = 16 << 20

// caches is all that a chain remembers, with the bound on each.
type caches struct {
	emitters  *cache[eth.Address, bool]
	rechecks  *cache[eth.Address, bool]
	parties   *cache[eth.Address, mirror.Party]
	priceAsks *cache[mirror.Timestamp, bool]
	imports   *cache[mirror.Timestamp, mirror.Timestamp]
	blocks    *cache[string, mirror.Block] // the zero Block for one that is not there
	contents  *cache[uint64, *contents]    // those that are whole
	loads     *cache[blockRun, []*contents]
	results   *cache[eth.Hash, *mirror.Result]
	firstLogs *cache[eth.Hash, mirror.Timestamp]
	logs      *cache[string, []*eth.Log]
	batches   *cache[stretch, Batch]
	looks     *cache[stretch, Batch]

	earlyRechecks *rate.Limiter
}

func newCaches() caches {
	return caches{
		emitters:  newCache[eth.Address, bool](50_000),
		rechecks:  newCache[eth.Address, bool](1024),
		parties:   newCache[eth.Address, mirror.Party](50_000),
		priceAsks: newCache[mirror.Timestamp, bool](64),
		imports:   newCache[mirror.Timestamp, mirror.Timestamp](4),
		blocks:    newCache[string, mirror.Block](1024),
		contents:  newCache[uint64, *contents](1024).within(contentsSize, (*contents).size),
		loads:     newCache[blockRun, []*contents](64).within(contentsSize, sizeOfAll),
		results:   newCache[eth.Hash, *mirror.Result](1024).within(4<<20, sizeOfResult),
		firstLogs: newCache[eth.Hash, mirror.Timestamp](1024),
		logs:      newCache[string, []*eth.Log](16),
		batches:   newCache[stretch, Batch](16),
		looks:     newCache[stretch, Batch](4),

		earlyRechecks: rate.NewLimiter(earlyRechecksPerSecond, earlyRechecksPerSecond),
	}
}

func (c *caches) clearCaches() {
	for _, one := range []interface{ clear() }{
		c.emitters, c.rechecks, c.parties, c.priceAsks, c.imports, c.blocks, c.contents, c.loads,
		c.results, c.firstLogs, c.logs, c.batches, c.looks,
	} {
		one.clear()
	}
}

func sizeOfAll(all []*contents) (size int) {
	for _, b := range all {
		size += b.size()
	}
	return size
}

func sizeOfResult(result *mirror.Result) int {
	if result == nil {
		return 0
	}
	return 2500 + len(result.Input)
}
