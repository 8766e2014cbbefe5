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
	history                [][]simnet.Tx // the blocks from before the relay's start
	steps                  []step
}

// liveScenarios have subscribers of logs come and go.
func liveScenarios() *rapid.Generator[scenario] {
	return rapid.Custom(func(t *rapid.T) scenario {
		s := settings(t)
		s.steps = append([]step{joining(t)}, rapid.SliceOfN(steps(liveKinds()), 16, 24).Draw(t, "steps")...)
		return s
	})
}

// resumeScenarios have subscribers of every type start in the past, lose their
// connections or their relay, and resume.
func resumeScenarios() *rapid.Generator[scenario] {
	return rapid.Custom(func(t *rapid.T) scenario {
		s := settings(t)
		s.history = rapid.SliceOfN(rapid.SliceOfN(transactions(), 1, 3), 6, 6).Draw(t, "history")
		s.steps = append([]step{joiningAnywhere(t), joiningAnywhere(t)}, rapid.SliceOfN(steps(resumeKinds()), 24, 32).Draw(t, "steps")...)
		return s
	})
}

func settings(t *rapid.T) scenario {
	return scenario{batchSize: evenly(t, 20, 20, 2), requestRate: evenly(t, 0, 40), downAtFirst: evenly(t, false, false, false, true)}
}

// GoString is how rapid prints a scenario.
func (s scenario) GoString() string {
	lines := []string{fmt.Sprintf("batch size %d, rate %d, down at first %v", s.batchSize, s.requestRate, s.downAtFirst)}
	for _, step := range s.steps {
		lines = append(lines, step.name)
	}
	return strings.Join(lines, "\n")
}

// play runs s, counts what came about in seen, and returns any breach of the promise.
func (s scenario) play(mode relay.Mode, seen map[string]int) error {
	// The gaps are of weeks, which take several queries, down to seconds.
	var age time.Duration
	if len(s.history) > 0 {
		age = 20 * 24 * time.Hour
	}
	w := newWorld(age)
	for _, txs := range s.history {
		w.mineAgo(age, txs...)
		age /= 15
	}
	w.traffic.seen = seen
	if s.downAtFirst {
		w.disturb("down", 3*time.Second, func() func() { return w.node.Inject(simnet.Fault{Cut: true}) })
	}
	defer w.run(relay.Config{Mode: mode, BatchSize: s.batchSize, RequestRate: s.requestRate}).close()
	for _, step := range s.steps {
		step.do(w)
	}
	w.resumeAll()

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
		name      string
		mode      relay.Mode
		scenarios *rapid.Generator[scenario]
		seeds     int
		covers    []string
	}{
		{"auto", relay.Auto, liveScenarios(), 8, []string{"shared to own", "own to shared", "bypass"}},
		{"shared", relay.Shared, liveScenarios(), 3, nil},
		{"per-subscription", relay.PerSubscription, liveScenarios(), 3, nil},
		{"resumes", relay.Auto, resumeScenarios(), 8, []string{
			"logs after", "newHeads after", "transactionReceipts after", "resumed before an event", "toBlock", "restart",
		}},
		{"resumes per-subscription", relay.PerSubscription, resumeScenarios(), 3, []string{"logs after"}},
	} {
		seed0 := first
		first += run.seeds
		t.Run(run.name, func(t *testing.T) {
			t.Parallel()
			seen := map[string]int{}
			for seed := seed0; seed < seed0+run.seeds; seed++ {
				s := run.scenarios.Example(seed)
				synctest.Test(t, func(t *testing.T) {
					if err := s.play(run.mode, seen); err != nil {
						t.Errorf("seed %d: %v\n%#v", seed, err, s)
					}
				})
			}
			t.Log(seen)
			for _, name := range run.covers {
				if seen[name] == 0 {
					t.Errorf("no scenario brought this about: %s", name)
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
	all := rapid.OneOf(liveScenarios(), resumeScenarios())
	rapid.Check(t, func(t *rapid.T) {
		mode, s := evenly(t, relay.Auto, relay.Auto, relay.Shared, relay.PerSubscription), all.Draw(t, "scenario")
		rapid.SyncTest(t, func(t *rapid.T) {
			if err := s.play(mode, map[string]int{}); err != nil {
				t.Fatalf("%s: %v", mode, err)
			}
		})
	})
}
