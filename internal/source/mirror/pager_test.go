package mirror_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/fair"
	"subrelay/internal/source/budget"
	"subrelay/internal/source/mirror"
	"subrelay/internal/source/simnet"
)

const away = 100 * time.Millisecond

// paged is a chain's logs, and a pager of them.
type paged struct {
	*mirror.Pager[mirror.Log]
	t         *testing.T
	node      *simnet.Node
	client    *mirror.Client
	span      mirror.Span
	want, got []mirror.Position
}

// newPaged mines blocks some time apart, each with the transactions and their logs that shape gives.
func newPaged(t *testing.T, blocks int, apart time.Duration, shape func(block int) (txs, logs int), options ...func(*mirror.Config)) *paged {
	at := time.Now().Add(-time.Hour - time.Duration(blocks)*apart)
	p := &paged{t: t, node: simnet.NewAt(at)}
	for i := range blocks {
		at = at.Add(apart)
		txs, logs := shape(i)
		p.mine(at, txs, logs)
	}
	p.client = newClient(p.node.Transport(), options...)
	p.Pager = mirror.NewPager(p.client, func(ctx context.Context, span mirror.Span) (mirror.Page[mirror.Log], error) {
		return p.client.Logs(ctx, mirror.LogQuery{}, span)
	})
	p.span.After = event.End(1)
	p.node.Mine()
	p.seeHead()
	return p
}

func (p *paged) mine(at time.Time, txs, logs int) {
	tx := simnet.Tx{Logs: make([]simnet.Log, logs)}
	for _, log := range p.node.MineAt(at, slices.Repeat([]simnet.Tx{tx}, txs)...).Logs {
		p.want = append(p.want, mirror.Position{Time: mirror.Timestamp(log.Timestamp), Index: int32(log.Index)})
	}
}

func (p *paged) seeHead() {
	heads, err := p.client.Newest(p.t.Context(), 1)
	if err != nil {
		p.t.Fatal(err)
	}
	p.span.Through = heads[0].Timestamp.To
	if p.span.After == event.End(1) {
		p.span.After = event.End(p.want[0].Time - 1)
	}
}

// next reads a page, and reports whether to go on.
func (p *paged) next(ctx context.Context) (more bool, err error) {
	page, err := p.Page(ctx, p.span)
	if err != nil {
		return true, err
	}
	p.got, p.span.After = append(p.got, positions(page.Rows)...), page.Reached
	return page.More, nil
}

// finish reads on through any errors, checks the rows, and returns the requests and the time that it took.
func (p *paged) finish(ctx context.Context) (requests int, took time.Duration) {
	p.t.Helper()
	asked, started := p.node.Count(simnet.AllRoutes), time.Now()
	for more := true; more && time.Since(started) < time.Hour; {
		var err error
		if more, err = p.next(ctx); err != nil {
			time.Sleep(away)
		}
	}
	if !slices.Equal(p.got, p.want) {
		p.t.Errorf("got %d logs, which are not the %d that were mined", len(p.got), len(p.want))
	}
	return p.node.Count(simnet.AllRoutes) - asked, time.Since(started)
}

func even(txs, logs int) func(int) (int, int) { return func(int) (int, int) { return txs, logs } }

func TestADenseListIsReadSideBySide(t *testing.T) {
	for _, c := range []struct{ blocks, txs, logs int }{{1000, 5, 3}, {150, 20, 5}, {50, 60, 5}, {25, 200, 5}, {8, 500, 5}, {2, 1500, 5}, {2, 1, 7500}} {
		synctest.Test(t, func(t *testing.T) {
			p := newPaged(t, c.blocks, 2*time.Second, even(c.txs, c.logs))
			p.node.Inject(simnet.Fault{Latency: away})
			pages := len(p.want) / mirror.PageSize
			requests, took := p.finish(mirror.Proving(t.Context()))
			if took > time.Duration(pages)*away/3 || requests > 2*pages {
				t.Errorf("%+v: %d pages took %d requests and %v", c, pages, requests, took)
			}
		})
	}
}

func TestAListIsReadAPageAtATimeUnlessThatHelps(t *testing.T) {
	for name, c := range map[string]struct {
		blocks         int
		apart, latency time.Duration
	}{
		"sparse": {200, time.Minute, away}, "short": {39, time.Second, away}, "nearby": {200, time.Second, time.Millisecond},
	} {
		synctest.Test(t, func(t *testing.T) {
			p := newPaged(t, c.blocks, c.apart, even(2, 5))
			p.node.Inject(simnet.Fault{Latency: c.latency})
			p.finish(mirror.Proving(t.Context()))
			if got, want := p.node.Count(simnet.RouteLogs), len(p.want)/(mirror.PageSize-1)+1; got > want {
				t.Errorf("%s: %d requests, want %d", name, got, want)
			}
		})
	}
}

func TestAPagerLosesNothingToOddShapesAndFaults(t *testing.T) {
	for seed := range uint64(12) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				random := rand.New(rand.NewPCG(seed, 0))
				p := newPaged(t, 150, 2*time.Second, func(block int) (int, int) {
					return 1 + random.IntN([]int{2, 10, 40}[block/20%3]), 1 + random.IntN([]int{2, 6, 6, 6, 6, 6, 6, 6, 6, 30}[random.IntN(10)])
				})
				p.node.Inject(simnet.Fault{Latency: away, Jitter: 2 * away})
				for _, f := range []simnet.Fault{{Status: http.StatusBadGateway}, {Status: http.StatusTooManyRequests}, {Hang: true}, {Truncate: true}, {Oversize: 2 << 20}} {
					f.After, f.Times = random.IntN(25), 1
					p.node.Inject(f)
				}
				if p.finish(mirror.Proving(t.Context())); p.node.PendingFaults() > 2 {
					t.Errorf("%d faults never came", p.node.PendingFaults()-1)
				}
			})
		})
	}
}

func TestAnUnsettledStretchCountsOnlyOnceItOverlaps(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, live := newPaged(t, 1, time.Second, even(1, 1)), budget.Live(t.Context())
		p.finish(live)
		p.node.Hold()
		p.mine(time.Now(), 1200, 5)
		p.seeHead()
		p.node.Inject(simnet.Fault{Latency: away, Jitter: away})
		// Requests that are made together see different parts of the block.
		go func() {
			for range 60 {
				time.Sleep(away / 4)
				p.node.ReleaseLogs(100)
			}
		}()
		for range 200 {
			if _, err := p.next(live); err != nil {
				t.Fatal(err)
			}
		}
		p.finish(live)
	})
}

func TestPruningUnderAPagerIsNeverASilentGap(t *testing.T) {
	for pages := 5; pages < 40; pages += 5 {
		synctest.Test(t, func(t *testing.T) {
			p, ctx := newPaged(t, 300, 2*time.Second, even(10, 5)), mirror.Proving(t.Context())
			p.node.Inject(simnet.Fault{Latency: away, Jitter: away})
			var err error
			for n := 0; err == nil && n < 200; n++ {
				if n == pages {
					time.AfterFunc(away*3/4, func() { p.node.KeepFrom(290) })
				}
				_, err = p.next(ctx)
			}
			if !mirror.IsPruned(err) || !slices.Equal(p.got, p.want[:len(p.got)]) {
				t.Errorf("pruned after %d pages: got %d logs, and %v", pages, len(p.got), err)
			}
		})
	}
}

func TestAPagerTakesOnlyItsTurnsAtABusyBudget(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared := budget.New(10)
		p := newPaged(t, 100, 2*time.Second, even(10, 5), func(cfg *mirror.Config) { cfg.Budget = shared })
		p.node.Inject(simnet.Fault{Latency: away})
		others, stop := context.WithCancel(fair.With(t.Context(), fair.Claim{IP: "other"}))
		defer stop()
		go func() {
			for shared.Wait(others) == nil {
				continue
			}
		}()
		if requests, _ := p.finish(mirror.Proving(t.Context())); requests > len(p.want)/(mirror.PageSize-1)+3 {
			t.Errorf("%d requests for %d logs", requests, len(p.want))
		}
	})
}

func TestATimeThatIsAstrayHidesNoOtherRows(t *testing.T) {
	for _, logs := range []int{1, 3} { // of a transaction
		for _, row := range []int{97, 98, 99, 100, 102, 180, 197, 198, 199, 200} { // pages end at 100 rows, or 99 and a witness
			for _, slip := range []time.Duration{10 * time.Minute, -2 * time.Minute} {
				for _, witnesses := range []bool{false, true} {
					t.Run(fmt.Sprint(logs, " ", row, " ", slip, " ", witnesses), func(t *testing.T) {
						synctest.Test(t, func(t *testing.T) { readAstray(newPaged(t, 400, 2*time.Second, even(1, logs)), row, slip, witnesses) })
					})
				}
			}
		}
	}
}

// readAstray reads all of a list in which the time of one row's transaction has slipped.
func readAstray(p *paged, row int, slip time.Duration, witnesses bool) {
	at := p.want[row].Time
	p.node.Spoil(func(route simnet.Route, row map[string]any) {
		if route == simnet.RouteLogs && row["timestamp"] == at.String() {
			row["timestamp"] = at.Add(slip).String()
		}
	})
	if witnesses {
		p.finish(mirror.Proving(p.t.Context()))
	} else if err := p.client.Proven(p.t.Context(), func(ctx context.Context) error { p.finish(ctx); return nil }); err != nil {
		p.t.Fatal(err)
	}
}

func TestOnlyTheFirstOfSomeBurstsFarApartTakesExtraRequests(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPaged(t, 12, time.Hour, even(200, 5))
		p.node.Inject(simnet.Fault{Latency: away})
		if requests, _ := p.finish(mirror.Proving(t.Context())); requests > len(p.want)/(mirror.PageSize-1)+20 {
			t.Errorf("%d requests for %d logs", requests, len(p.want))
		}
	})
}
