package chain

import (
	"hash/maphash"
	"sync"

	"subrelay/internal/eth"
)

// sightingsKept is how many of the latest transactions are sure to be remembered.
const sightingsKept = 1 << 16

// sightings remembers in which block each transaction was that a client may have
// heard of. The mirror node's own lookup by hash lags, and lacks some for good.
type sightings struct {
	seed maphash.Seed

	mu           sync.Mutex
	newer, older map[uint64]sighting // by a hash of the hash: a wrong block only costs a read
}

type sighting struct {
	block   uint64
	outcome outcome
}

func newSightings() *sightings {
	return &sightings{seed: maphash.MakeSeed(), newer: map[uint64]sighting{}}
}

// note keeps a sighting, unless its hash has been seen to do better.
func (s *sightings) note(hash eth.Hash, seen sighting) {
	key := maphash.Comparable(s.seed, hash)
	s.mu.Lock()
	defer s.mu.Unlock()
	if known, ok := s.get(key); ok && known.outcome > seen.outcome {
		seen = known
	}
	if len(s.newer) == sightingsKept {
		s.newer, s.older = map[uint64]sighting{}, s.newer
	}
	s.newer[key] = seen
}

func (s *sightings) clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.newer, s.older = map[uint64]sighting{}, nil
}

func (s *sightings) find(hash eth.Hash) (sighting, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.get(maphash.Comparable(s.seed, hash))
}

func (s *sightings) get(key uint64) (seen sighting, ok bool) {
	if seen, ok = s.newer[key]; !ok {
		seen, ok = s.older[key]
	}
	return seen, ok
}

// announce notes events that are on their way to clients, who may ask about them
// at once. They must get no answer from before, which could lack them.
func (c *Chain) announce(events []*Event) {
	if len(events) == 0 || c.isFormer(events[0].Position.Time) {
		return
	}
	c.noteNews()
	for _, e := range events {
		switch value := e.Value.(type) {
		case *eth.Log:
			c.sightings.note(value.TransactionHash, sighting{e.Block, succeeded})
			if b, ok := c.contents.Peek(e.Block); ok && !b.has(e.Position) {
				c.contents.Forget(e.Block)
			}
		case *eth.Receipt:
			c.sightings.note(value.TransactionHash, sighting{e.Block, outcomeOf(value)})
		case *eth.Block[*eth.Transaction]:
			for _, tx := range value.Transactions {
				c.sightings.note(tx.Hash, sighting{e.Block, failed}) // or better
			}
		}
	}
}

func outcomeOf(receipt *eth.Receipt) outcome {
	switch {
	case receipt.Status == 1:
		return succeeded
	case receipt.GasUsed > 0:
		return failed
	}
	return neverRan
}
