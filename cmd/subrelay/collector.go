package main

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// smallHeap is the live heap below which collecting is quick, and so is done sooner.
	smallHeap = 32 << 20

	// The garbage that a larger heap gathers before it is collected.
	minGarbage, maxGarbage = 48 << 20, 128 << 20
)

// minGCPercent keeps a relay without limits from collecting all the time.
const minGCPercent = 25

// paceCollector adapts GOGC to the live heap until ctx ends, unless the
// operator has set it.
//
// By default Go lets garbage grow as large as the live heap. In a full relay
// that is mostly subscriptions, which would then cost twice their size. In a
// small one it is mostly idle sockets.
func paceCollector(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	live, collected := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}, make(chan struct{}, 1)
	for current := 0; ; {
		runtime.AddCleanup(new(*int), func(c chan struct{}) { c <- struct{}{} }, collected) // runs after the next cycle
		metrics.Read(live)
		if wanted := gcPercent(live[0].Value.Uint64()); wanted != current {
			debug.SetGCPercent(wanted) // stops the world, so only for a change
			current = wanted
		}
		select {
		case <-collected:
		case <-ctx.Done():
			return
		}
	}
}

// gcPercent allows three quarters as much garbage as is live, up to smallHeap, and from
// there half as much, but between minGarbage and maxGarbage.
func gcPercent(live uint64) int {
	if live < smallHeap {
		return 75
	}
	garbage := min(max(minGarbage, live/2), maxGarbage)
	return max(minGCPercent, int(100*garbage/live))
}
