package main

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// Garbage is collected sooner in a live heap below smallHeap, where that is quick, and above largeHeap.
const (
	smallHeap = 32 << 20
	largeHeap = 64 << 20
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
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	debug.SetGCPercent(gcPercent(0))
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

// gcPercent allows three quarters as much garbage as is live, up to smallHeap; as much, up to
// largeHeap; and then half as much, up to twice largeHeap.
func gcPercent(live uint64) int {
	if live < smallHeap {
		return 75
	}
	garbage := min(max(largeHeap, live/2), 2*largeHeap)
	return max(minGCPercent, int(100*garbage/max(live, largeHeap)))
}
