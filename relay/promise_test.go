package relay_test

import (
	"flag"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"subrelay/internal/simnet"
	"subrelay/relay"
)

// scenario is a relay's settings, and all that happens to it.
type scenario struct {
	batchSize, requestRate int
	downAtFirst            bool
	steps                  []step
}

func scenarios() *rapid.Generator[scenario] {
	return rapid.Custom(func(t *rapid.T) scenario {
		return scenario{
			batchSize: evenly(t, 20, 20, 2), requestRate: evenly(t, 0, 40), downAtFirst: evenly(t, false, false, false, true),
			steps: append([]step{joining(t)}, rapid.SliceOfN(steps(), 16, 24).Draw(t, "steps")...),
		}
	})
}

// GoString is how rapid prints a scenario.
func (s scenario) GoString() string {
	lines := []string{fmt.Sprintf("batch size %d, rate %d, down at first %v", s.batchSize, s.requestRate, s.downAtFirst)}
	for _, step := range s.steps {
		lines = append(lines, step.name)
	}
	return strings.Join(lines, "\n")
}

// play runs s, counts the relay's switches in seen, and returns any breach of the promise.
func (s scenario) play(mode relay.Mode, seen map[string]int) error {
	w := &world{node: newNode(), until: map[string]time.Time{}}
	w.traffic = &traffic{upstream: w.node.Transport(), seen: seen}
	if s.downAtFirst {
		w.disturb("down", 3*time.Second, func() func() { return w.node.Inject(simnet.Fault{Cut: true}) })
	}
	var stop func()
	w.relay, stop = start(w.traffic, relay.Config{Mode: mode, BatchSize: s.batchSize, RequestRate: s.requestRate})
	defer stop()
	for _, step := range s.steps {
		step.do(w)
	}

	// The last block shows up a repeat or a stray that would still have come.
	time.Sleep(time.Until(w.healthyFrom.Add(-recovery)) + 1)
	w.mine(simnet.Tx{Logs: []simnet.Log{everyTopic(0), everyTopic(1), everyTopic(2)}})
	for range 10 {
		if time.Sleep(3 * time.Second); w.verdict() == nil {
			break
		}
	}
	return w.verdict()
}

func TestPromise(t *testing.T) {
	first := 0
	for _, run := range []struct {
		mode     relay.Mode
		seeds    int
		switches []string
	}{
		{relay.Auto, 8, []string{"shared to own", "own to shared", "bypass"}},
		{relay.Shared, 3, nil},
		{relay.PerSubscription, 3, nil},
	} {
		seed0 := first
		first += run.seeds
		t.Run(string(run.mode), func(t *testing.T) {
			t.Parallel()
			seen := map[string]int{}
			for seed := seed0; seed < seed0+run.seeds; seed++ {
				s := scenarios().Example(seed)
				synctest.Test(t, func(t *testing.T) {
					if err := s.play(run.mode, seen); err != nil {
						t.Errorf("seed %d: %v\n%#v", seed, err, s)
					}
				})
			}
			t.Log(seen)
			for _, name := range run.switches {
				if seen[name] == 0 {
					t.Errorf("no scenario brought about a switch: %s", name)
				}
			}
		})
	}
}

// TestPromiseSearch tries new scenarios, and shrinks one that fails:
//
//	go test ./relay -run PromiseSearch -rapid.checks 1000
func TestPromiseSearch(t *testing.T) {
	asked := false
	flag.Visit(func(f *flag.Flag) { asked = asked || strings.HasPrefix(f.Name, "rapid.") })
	if !asked {
		t.Skip("give -rapid.checks to search beyond the fixed seeds")
	}
	all := scenarios()
	rapid.Check(t, func(t *rapid.T) {
		mode, s := evenly(t, relay.Auto, relay.Auto, relay.Shared, relay.PerSubscription), all.Draw(t, "scenario")
		rapid.SyncTest(t, func(t *rapid.T) {
			if err := s.play(mode, map[string]int{}); err != nil {
				t.Fatalf("%s: %v", mode, err)
			}
		})
	})
}
