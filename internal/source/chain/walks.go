package chain

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"subrelay/internal/fair"
	"subrelay/internal/source/mirror"
)

const (
	maxWalks, maxWalksPerIP = 8, 2

	// A client is walking once it has read inStep other blocks within stride of one.
	inStep, stride = 3, 4

	// walkReach is how far beyond a walk a block may be that waits for it.
	walkReach = 32

	// walkLife is how long a walk is kept that nobody takes further, and how long an IP
	// goes without a new one after one has failed.
	walkLife = 10 * time.Second

	// walkWait is how long a call waits for a walk, before it reads for itself.
	walkWait = 5 * time.Second

	maxWalkers, rememberedReads = 1024, 16
)

// walks is the reading ahead for all clients.
type walks struct {
	mu      sync.Mutex
	ctx     context.Context // nil unless [Chain.ReadAhead] is running
	running sync.WaitGroup
	open    map[*walk]*tenure
	walkers *simplelru.LRU[string, *walker] // by IP
}

type tenure struct {
	ip     string
	expiry *time.Timer
}

// walker is what one IP has read of the past by itself.
type walker struct {
	recent       []uint64
	read, failed time.Time // when it last did
}

// ReadAhead lets clients that read block after block be read ahead for, until ctx ends.
func (c *Chain) ReadAhead(ctx context.Context) {
	all := &c.walks
	all.mu.Lock()
	all.ctx, all.open = ctx, map[*walk]*tenure{}
	all.walkers, _ = simplelru.NewLRU[string, *walker](maxWalkers, nil) // fails for no size above 0
	all.mu.Unlock()

	<-ctx.Done()
	all.mu.Lock()
	all.ctx = nil
	all.mu.Unlock()
	all.running.Wait()
}

// awaitWalk returns once a block is in the cache, if one of the caller's walks is about to put it there.
func (c *Chain) awaitWalk(ctx context.Context, number uint64) {
	w := c.walks.leadingTo(fair.Of(ctx).IP, number)
	if w == nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, walkWait)
	defer cancel()
	if !w.reach(ctx, number) {
		c.walks.end(w, true)
	}
}

// leadingTo also keeps alive the walk that has just passed the block.
func (all *walks) leadingTo(ip string, number uint64) *walk {
	all.mu.Lock()
	defer all.mu.Unlock()
	for w, t := range all.open {
		next := w.next.Load()
		if t.ip != ip || number+mirror.PageSize < next || next+walkReach <= number {
			continue
		}
		if t.expiry.Reset(walkLife); next <= number {
			return w
		}
	}
	return nil
}

// noteRead takes a block that is not in the cache, and starts a walk if the caller is reading in turn.
func (c *Chain) noteRead(ctx context.Context, block mirror.Block) {
	all, claim := &c.walks, fair.Of(ctx)
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.ctx == nil || block.Timestamp.To >= c.mirror.Settled() || c.isFormer(block.Timestamp.To) {
		return
	}
	who, _ := all.walkers.Get(claim.IP)
	if who == nil {
		who = new(walker)
		all.walkers.Add(claim.IP, who)
	}
	if !who.isWalking(block.Number) || !all.hasRoom(claim.IP, block.Number) {
		return
	}
	w := c.startWalk(fair.With(all.ctx, claim), &all.running, block)
	all.open[w] = &tenure{claim.IP, time.AfterFunc(walkLife, func() { all.end(w, false) })}
}

// isWalking notes a read, and reports whether it goes on from some just before it.
func (who *walker) isWalking(number uint64) bool {
	if time.Since(who.read) >= walkLife { // a walk would not last until its next read
		who.recent = nil
	}
	if who.read = time.Now(); slices.Contains(who.recent, number) {
		return false
	}
	before := 0
	for _, other := range who.recent {
		if other < number && number-other <= stride {
			before++
		}
	}
	who.recent = append(who.recent[max(0, len(who.recent)+1-rememberedReads):], number)
	return before >= inStep && time.Since(who.failed) >= walkLife
}

// hasRoom reports whether an IP may have a walk from a block, and has none near it.
func (all *walks) hasRoom(ip string, number uint64) bool {
	own := 0
	for w, t := range all.open {
		if t.ip != ip {
			continue
		}
		if next := w.next.Load(); max(next, number)-min(next, number) < walkReach {
			return false
		}
		own++
	}
	return own < maxWalksPerIP && len(all.open) < maxWalks
}

func (all *walks) end(w *walk, failed bool) {
	w.stop()
	all.mu.Lock()
	defer all.mu.Unlock()
	t := all.open[w]
	if t == nil {
		return
	}
	t.expiry.Stop()
	delete(all.open, w)
	if who, ok := all.walkers.Peek(t.ip); ok && failed {
		who.failed = time.Now()
	}
}
