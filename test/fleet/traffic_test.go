package fleet

import (
	"slices"
	"sync"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

const (
	blockTime = 3 * pollInterval / 2

	// lead is how many blocks are mined beyond those that the test has waited
	// for. Without a bound, a busy machine would never catch up.
	lead = 8
)

// traffic is a chain that keeps growing, and the clients that follow it.
type traffic struct {
	*fleet
	streams []*stream
	stop    func()

	mu     sync.Mutex
	blocks []simnet.Block
	wanted int // blocks
}

// startTraffic gives every relay an audience, and mines until the test ends.
func (f *fleet) startTraffic() *traffic {
	f.t.Helper()
	tr := &traffic{fleet: f}
	for _, relay := range f.relays {
		tr.attend(relay)
	}
	done := make(chan struct{})
	var miner sync.WaitGroup
	miner.Go(func() {
		for {
			tr.mine()
			select {
			case <-done:
				return
			case <-time.After(blockTime):
			}
		}
	})
	tr.stop = sync.OnceFunc(func() { close(done); miner.Wait() })
	f.t.Cleanup(tr.stop)
	return tr
}

// mine adds a block, if one is wanted. Some are empty, one takes two pages, and
// some show their logs a block's time late.
func (tr *traffic) mine() {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.mirror.Release()
	n := len(tr.blocks)
	if n == tr.wanted+lead {
		return
	}
	if n%3 == 1 {
		tr.mirror.Hold()
	}
	txs := []simnet.Tx{
		{From: harness.Alice, Logs: []simnet.Log{simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, int64(n)), simnet.Approval(harness.TokenB, harness.Alice, harness.Bob, 1)}},
		{From: harness.Bob, Logs: []simnet.Log{{Address: harness.TokenB, Topics: []string{rareTopic(n % rareTopics)}}}},
	}
	switch {
	case n == lead:
		txs[1].Logs = slices.Repeat(txs[1].Logs, 101)
	case n%7 == 6:
		txs = nil
	}
	tr.blocks = append(tr.blocks, tr.mirror.Mine(txs...))
}

func (tr *traffic) mined() []simnet.Block {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return slices.Clone(tr.blocks)
}

// awaitBlocks waits until n more blocks have been mined.
func (tr *traffic) awaitBlocks(n int) {
	tr.t.Helper()
	tr.mu.Lock()
	wanted := len(tr.blocks) + n
	tr.wanted = wanted
	tr.mu.Unlock()
	harness.Eventually(tr.t, "more blocks", func() bool { return len(tr.mined()) >= wanted })
}

// flow lets a few blocks pass, and compares the streams of the running relays
// with the chain.
func (tr *traffic) flow() {
	tr.t.Helper()
	tr.awaitBlocks(rareTopics + 1)
	tr.compare()
}

func (tr *traffic) compare() {
	tr.t.Helper()
	blocks := tr.mined()
	for _, s := range tr.running() {
		s.compare(tr.t, blocks)
	}
}

func (tr *traffic) running() []*stream {
	return slices.DeleteFunc(slices.Clone(tr.streams), func(s *stream) bool { return !slices.Contains(tr.relays, s.relay) })
}

// finish ends the chain, and expects every stream to be all of it and no more.
func (tr *traffic) finish() {
	tr.t.Helper()
	tr.awaitBlocks(rareTopics + 1)
	tr.stop()
	tr.mirror.Release()
	tr.compare()
	for _, s := range tr.running() {
		s.client.ExpectNothingElse()
	}
}
