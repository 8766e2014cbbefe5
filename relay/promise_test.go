package relay_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"subrelay/internal/source/simnet"
	"subrelay/relay"
)

// scenario is a relay's settings, and all that happens to it.
type scenario struct {
	setup
	relays                 int
	batchSize, requestRate int
	outageLimit            time.Duration
	downAtFirst            bool
	busyFor                time.Duration // if set, conditions are costly, and wait this long for a processor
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

// gapScenarios add the faults in which a mirror node answers properly, and
// still leaves events out.
func gapScenarios(relays int, kinds ...kind) *rapid.Generator[scenario] {
	return rapid.Custom(func(t *rapid.T) scenario {
		s := settings(t)
		s.relays, s.downAtFirst, s.outageLimit = relays, false, outageLimit
		s.nodes = evenly(t, 1, 2)
		s.settleWindow = evenly(t, settleWindow, longSettleWindow)
		s.maxHeadAge = evenly(t, 0, maxHeadAge)
		s.history = rapid.SliceOfN(rapid.SliceOfN(transactions(), 1, 3), 6, 6).Draw(t, "history")
		s.steps = []step{joiningAnywhere(t), joiningAnywhere(t), joiningAnywhere(t)}
		s.steps = append(s.steps, rapid.SliceOfN(steps(gapKinds(relays, kinds)), 14, 18).Draw(t, "steps")...)
		return s
	})
}

func settings(t *rapid.T) scenario {
	return scenario{
		setup: plainSetup(), relays: 1,
		batchSize: evenly(t, 20, 20, 2), requestRate: evenly(t, 0, 40), downAtFirst: evenly(t, false, false, false, true),
	}
}

// GoString is how rapid prints a scenario.
func (s scenario) GoString() string {
	lines := []string{fmt.Sprintf("%d relays, %d mirror nodes, settle window %v, head age %v, batch size %d, rate %d, down at first %v, busy for %v",
		s.relays, s.nodes, s.settleWindow, s.maxHeadAge, s.batchSize, s.requestRate, s.downAtFirst, s.busyFor)}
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
	w := s.newWorld(age, s.relays)
	for _, txs := range s.history {
		w.mineAgo(age, txs...)
		age /= 15
	}
	w.traffic.seen = seen
	if s.downAtFirst {
		w.disturb("down", 3*time.Second, func() func() { return w.node.Inject(simnet.Fault{Cut: true}) })
	}
	cfg := relay.Config{Mode: mode, BatchSize: s.batchSize, RequestRate: s.requestRate, OutageLimit: s.outageLimit}
	if s.busyFor > 0 {
		defer w.keepBusy(&cfg, s.busyFor)()
	}
	defer w.run(cfg).close()
	for _, step := range s.steps {
		step.do(w)
		w.pass(0)
		w.hearAll()
	}
	w.resumeAll()

	// The last block shows up a repeat or a stray that would still have come,
	// and so does the second look at it.
	w.pass(time.Until(w.healthyFrom.Add(-recovery)) + 1)
	w.mine(simnet.Tx{Logs: []simnet.Log{everyTopic(0), everyTopic(1), everyTopic(2)}})
	w.pass(w.secondLook())
	for range 10 {
		w.hearAll()
		w.resumeAll()
		if time.Sleep(3 * time.Second); w.verdict() == nil {
			return nil
		}
		w.pass(0)
	}
	time.Sleep(3 * time.Second)
	return w.verdict()
}

// suite is a family of scenarios, with what its fixed seeds must bring about.
type suite struct {
	name      string
	mode      relay.Mode
	scenarios *rapid.Generator[scenario]
	seeds     int
	covers    []string
}

func suites() []suite {
	lags := []kind{laggingShard, laggingShard, laggingShard, laggingShard}
	all := []kind{laggingShard, laggingShard, pruning, staleHead, reset}
	return []suite{
		{"auto", relay.Auto, liveScenarios(), 8, []string{"shared to own", "own to shared", "bypass"}},
		{"shared", relay.Shared, liveScenarios(), 3, nil},
		{"per-subscription", relay.PerSubscription, liveScenarios(), 3, nil},
		{"resumes", relay.Auto, resumeScenarios(), 8, []string{
			"logs after", "newHeads after", "transactionReceipts after", "resumed before an event", "toBlock", "restart",
		}},
		{"resumes per-subscription", relay.PerSubscription, resumeScenarios(), 3, []string{"logs after"}},
		{"lags", relay.Auto, gapScenarios(1, lags...), 12, []string{
			"late logs", "late transactionReceipts", "hidden but in order", "resumed from a late event", "lost behind a resume",
		}},
		{"lags per-subscription", relay.PerSubscription, gapScenarios(1, lags...), 4, []string{"late logs"}},
		{"lags in a fleet", relay.Auto, gapScenarios(3, lags...), 8, []string{
			"late logs", "late transactionReceipts", "update absorbed", "update lost", "new leader",
		}},
		{"gaps", relay.Auto, gapScenarios(1, all...), 12, []string{
			"told of pruning", "replayed past a pruned node", "told of an outage", "outlasted a stale node", "told of a reset",
		}},
		{"gaps per-subscription", relay.PerSubscription, gapScenarios(1, all...), 3, nil},
		{"gaps in a fleet", relay.Auto, gapScenarios(3, all...), 8, []string{"told of pruning", "told of an outage", "told of a reset"}},
		{"costly", relay.Auto, withCosts(liveScenarios()), 4, []string{"set aside", "shared to own", "own to shared"}},
		{"costly resumes", relay.Auto, withCosts(resumeScenarios()), 4, []string{"set aside", "logs after"}},
		{"costly lags", relay.Auto, withCosts(gapScenarios(1, lags...)), 6, []string{"set aside", "late logs"}},
		{"costly lags per-subscription", relay.PerSubscription, withCosts(gapScenarios(1, lags...)), 3, []string{"set aside", "late logs"}},
	}
}

// try plays the scenario of one seed.
func (s suite) try(t *testing.T, seed int, seen map[string]int) {
	t.Helper()
	scenario := s.scenarios.Example(seed)
	var err error // reported outside the bubble, where a failure does not end the test
	synctest.Test(t, func(*testing.T) { err = scenario.play(s.mode, seen) })
	if err != nil {
		t.Errorf("seed %d: %v\n%#v", seed, err, scenario)
	}
}

func (s suite) expectCovered(t *testing.T, seen map[string]int) {
	t.Helper()
	t.Log(seen)
	for _, name := range s.covers {
		if seen[name] == 0 {
			t.Errorf("no scenario brought this about: %s", name)
		}
	}
}

func TestPromise(t *testing.T) {
	next := 0
	for _, suite := range suites() {
		first := next
		next += suite.seeds
		t.Run(suite.name, func(t *testing.T) {
			t.Parallel()
			seen := map[string]int{}
			for seed := first; seed < first+suite.seeds; seed++ {
				suite.try(t, seed, seen)
			}
			suite.expectCovered(t, seen)
		})
	}
}
