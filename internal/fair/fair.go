// Package fair shares out what is scarce, such as the mirror node's budget or a
// processor: first among kinds of work, and then among IPs.
package fair

import (
	"container/list"
	"context"
	"runtime"
	"sync"
)

// Work is a kind of work that is not live delivery.
type Work uint8

// The kinds of work.
const (
	Upkeep  Work = iota // second looks, watched resources and costly filters
	Calls               // reads, and the checks of a subscribe
	Replays             // subscriptions that are catching up
	works
)

// Claim is whose turn some work takes. The zero Claim is the relay's own.
type Claim struct {
	Work Work
	IP   string
}

type claimKey struct{}

// With returns a context whose work takes the turns of a claim.
func With(ctx context.Context, c Claim) context.Context { return context.WithValue(ctx, claimKey{}, c) }

// Of returns the claim of a context.
func Of(ctx context.Context) Claim {
	c, _ := ctx.Value(claimKey{}).(Claim)
	return c
}

// Gate lets a few through at a time. Of those who wait, the kind of work that was
// served longest ago goes next, and within it the IPs take turns. The nil Gate is open.
type Gate struct {
	mu     sync.Mutex
	free   int
	clock  uint64
	served [works]uint64    // by the clock
	rounds [works]list.List // of *line, next first
	last   [works]string    // the IP that was served
	lines  map[Claim]*line
}

// line is those who wait with one claim.
type line struct {
	claim   Claim
	waiting list.List // of chan struct{}, closed to let one through
	place   *list.Element
}

// NewGate returns a gate for so many at a time.
func NewGate(slots int) *Gate { return &Gate{free: slots, lines: map[Claim]*line{}} }

// Processors returns a gate for work that keeps a processor busy. It leaves half
// of them to live delivery.
func Processors() *Gate { return NewGate(max(1, runtime.GOMAXPROCS(0)/2)) }

// Enter waits for the turn of ctx's claim. Unless it fails, [Gate.Leave] must follow.
func (g *Gate) Enter(ctx context.Context) error {
	if g == nil {
		return nil
	}
	claim := Of(ctx)
	g.mu.Lock()
	if g.free > 0 {
		g.free--
		g.serve(claim)
		g.mu.Unlock()
		return nil
	}
	l, turn := g.lineOf(claim), make(chan struct{})
	place := l.waiting.PushBack(turn)
	g.mu.Unlock()

	select {
	case <-turn:
		return nil
	case <-ctx.Done():
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	select {
	case <-turn:
		g.passOn()
	default:
		g.remove(l, place)
	}
	return ctx.Err()
}

// Leave ends a turn.
func (g *Gate) Leave() {
	if g != nil {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.passOn()
	}
}

// Do calls work in its turn.
func (g *Gate) Do(ctx context.Context, work func() error) error {
	if err := g.Enter(ctx); err != nil {
		return err
	}
	defer g.Leave()
	return work()
}

func (g *Gate) lineOf(claim Claim) *line {
	l := g.lines[claim]
	if l == nil {
		l = &line{claim: claim}
		l.place, g.lines[claim] = g.rounds[claim.Work].PushBack(l), l
		// An IP that asks for one turn at a time would else get one in three.
		if served := g.lines[Claim{claim.Work, g.last[claim.Work]}]; served != nil {
			g.rounds[claim.Work].MoveToBack(served.place)
		}
	}
	return l
}

func (g *Gate) remove(l *line, place *list.Element) {
	l.waiting.Remove(place)
	if l.waiting.Len() == 0 {
		g.rounds[l.claim.Work].Remove(l.place)
		delete(g.lines, l.claim)
	}
}

func (g *Gate) passOn() {
	next := works
	for w := range works {
		if g.rounds[w].Len() > 0 && (next == works || g.served[w] < g.served[next]) {
			next = w
		}
	}
	if next == works {
		g.free++
		return
	}
	l := g.rounds[next].Front().Value.(*line)
	g.serve(l.claim)
	g.rounds[next].MoveToBack(l.place)
	first := l.waiting.Front()
	close(first.Value.(chan struct{}))
	g.remove(l, first)
}

func (g *Gate) serve(c Claim) {
	g.clock++
	g.served[c.Work], g.last[c.Work] = g.clock, c.IP
}
