package relay_test

import (
	"flag"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

var (
	seeds     = flag.Int("seeds", 0, "how many seeds TestPromiseSeeds plays")
	firstSeed = flag.Int("first-seed", 0, "the first of them")
)

// TestPromiseSeeds deals a range of seeds out to the suites. A seed fixes the
// scenario, but not the jitter or the order in which goroutines run.
//
//	go test ./relay -run PromiseSeeds -seeds 10000 -timeout 1h -v
//	go test ./relay -run PromiseSeeds -seeds 1 -first-seed 4711 -count 20
func TestPromiseSeeds(t *testing.T) {
	if *seeds == 0 {
		t.Skip("give -seeds to play more than the fixed ones")
	}
	all := suites()
	for n, suite := range all {
		t.Run(suite.name, func(t *testing.T) {
			t.Parallel()
			seen := map[string]int{}
			for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
				if seed%len(all) == n {
					suite.try(t, seed, seen)
				}
			}
			t.Log(seen)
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
	all := suites()
	rapid.Check(t, func(t *rapid.T) {
		suite := evenly(t, all...)
		s := suite.scenarios.Draw(t, "scenario")
		rapid.SyncTest(t, func(t *rapid.T) {
			if err := s.play(suite.mode, map[string]int{}); err != nil {
				t.Fatalf("%s: %v", suite.name, err)
			}
		})
	})
}
