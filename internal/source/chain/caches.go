package chain

import (
	"time"

	"golang.org/x/time/rate"

	"subrelay/internal/eth"
	"subrelay/internal/source/cache"
	"subrelay/internal/source/mirror"
)

// How long an answer is kept.
const (
	forGood   = 24 * time.Hour   // it cannot change
	forAWhile = 10 * time.Second // it looks whole, but has not settled
	forNow    = cache.ForNow     // it is missing or unfinished
)

// contentsSize bounds the memory of each cache of blocks' contents or logs.
const contentsSize = 16 << 20

// caches is all that a chain remembers, with the bound on each.
type caches struct {
	emitters  *cache.Cache[eth.Address, bool]
	rechecks  *cache.Cache[eth.Address, bool]
	parties   *cache.Cache[eth.Address, mirror.Party]
	priceAsks *cache.Cache[mirror.Timestamp, bool]
	imports   *cache.Cache[mirror.Timestamp, mirror.Timestamp]
	blocks    *cache.Cache[string, mirror.Block] // the zero Block for one that is not there
	contents  *cache.Cache[uint64, *contents]    // those that are whole
	loads     *cache.Cache[blockRun, []*contents]
	results   *cache.Cache[eth.Hash, *mirror.Result]
	firstLogs *cache.Cache[eth.Hash, mirror.Timestamp]
	logs      *cache.Cache[logsKey, []*eth.Log]

	earlyRechecks *rate.Limiter
}

func newCaches() caches {
	return caches{
		emitters:  cache.New[eth.Address, bool](50_000),
		rechecks:  cache.New[eth.Address, bool](1024),
		parties:   cache.New[eth.Address, mirror.Party](50_000),
		priceAsks: cache.New[mirror.Timestamp, bool](64),
		imports:   cache.New[mirror.Timestamp, mirror.Timestamp](4),
		blocks:    cache.New[string, mirror.Block](2048),
		contents:  cache.New[uint64, *contents](1024).Within(contentsSize, (*contents).size),
		loads:     cache.New[blockRun, []*contents](64).Within(contentsSize, sizeOfAll),
		results:   cache.New[eth.Hash, *mirror.Result](1024).Within(4<<20, sizeOfResult),
		firstLogs: cache.New[eth.Hash, mirror.Timestamp](1024),
		logs:      cache.New[logsKey, []*eth.Log](16).Within(contentsSize, sizeOfLogs),

		earlyRechecks: rate.NewLimiter(earlyRechecksPerSecond, earlyRechecksPerSecond),
	}
}

func (c *caches) clearCaches() {
	for _, one := range []interface{ Clear() }{
		c.emitters, c.rechecks, c.parties, c.priceAsks, c.imports, c.blocks, c.contents, c.loads,
		c.results, c.firstLogs, c.logs,
	} {
		one.Clear()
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

func sizeOfLogs(logs []*eth.Log) (size int) {
	for _, log := range logs {
		size += log.Size()
	}
	return size
}
