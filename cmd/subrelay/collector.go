package main

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// largeHeap is the live heap above which garbage is collected sooner.
const largeHeap = 64 << 20

// minGCPercent keeps a relay without limits from collecting all the time.
const minGCPercent = 25

// paceCollector adapts GOGC to the live heap until ctx ends, unless the
// operator has set it.
//
// By default Go lets garbage grow as large as the live heap. In a full relay
// that is mostly subscriptions, which would then cost twice their size. In a
// small one, collecting sooner would cost processor time and save little.
func paceCollector(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for current := gcPercent(0); ; {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		metrics.Read(live)
		if wanted := gcPercent(live[0].Value.Uint64()); wanted != current {
			debug.SetGCPercent(wanted) // stops the world, so only for a change
			current = wanted
		}
	}
}

// gcPercent allows as much garbage as is live, up to largeHeap, and then a third as much,
// up to twice largeHeap.
func gcPercent(live uint64) int {
	garbage := min(max(largeHeap, live/3), 2*largeHeap)
	return max(minGCPercent, int(100*garbage/max(live, largeHeap)))
}
