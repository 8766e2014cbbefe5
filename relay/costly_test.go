package relay_test

import (
	"context"
	"encoding/json"
	"slices"
	"sync"
	"time"

	"pgregory.net/rapid"

	"subrelay/internal/fair"
	"subrelay/internal/memory"
	"subrelay/relay"
)

// costlyCondition is met by every event. It is cheap for the first log of a block, and
// takes more than an IP's free steps for any other event.
const costlyCondition = `{"or":[{"field":"logIndex","eq":0},{"not":{"or":[
	{"field":"blockHash","matches":"[yz]{20}"},{"field":"hash","matches":"[yz]{20}"}]}}]}`

// costly is an interest with that condition.
type costly struct{ interest }

func (c costly) request() (string, any) {
	name, filter := c.interest.request()
	params := map[string]json.RawMessage{"where": json.RawMessage(costlyCondition)}
	if err := json.Unmarshal(encode(filter), &params); err != nil {
		panic(err)
	}
	return name, params
}

// withCosts gives most subscribers the condition, on processors that are often busy.
func withCosts(scenarios *rapid.Generator[scenario]) *rapid.Generator[scenario] {
	return rapid.Custom(func(t *rapid.T) scenario {
		s := scenarios.Draw(t, "scenario")
		s.busyFor = evenly(t, interval/2, 3*interval, 5*interval)
		return s
	})
}

// keepBusy gives cfg one processor, and takes that for a while again and again. Stop
// is for when the relays have stopped.
func (w *world) keepBusy(cfg *relay.Config, d time.Duration) (stop func()) {
	gate, ledger := fair.NewGate(1), memory.New(memory.Limit{}, memory.Limit{})
	cfg.Processors, cfg.Memory, w.costly = gate, ledger, true
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		for gate.Enter(ctx) == nil && ctx.Err() == nil {
			time.Sleep(d)
			if held, _ := ledger.Usage(); held[memory.Queues] > 0 {
				w.traffic.count("set aside")
			}
			gate.Leave()
			time.Sleep(interval + interval/7)
		}
	})
	return func() { cancel(); running.Wait() }
}

// asked returns what a subscriber asks for.
func (w *world) asked(s *subscriber) interest {
	if w.costly && slices.Index(w.subscribers, s)%4 != 3 {
		return costly{s.interest}
	}
	return s.interest
}
