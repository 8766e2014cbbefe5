package main

import (
	"context"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"testing"
	"time"
)

func TestGCPercent(t *testing.T) {
	for mebibytes, want := range map[uint64]int{0: 75, 32: 150, 64: 75, 80: 60, 128: 50, 256: 50, 400: 32, 4096: 25} {
		if got := gcPercent(mebibytes << 20); got != want {
			t.Errorf("%d MiB live: GOGC is %d, want %d", mebibytes, got, want)
		}
	}
}

func TestTheCollectorIsPacedAgainAfterEachCycle(t *testing.T) {
	t.Setenv("GOGC", "")
	defer debug.SetGCPercent(debug.SetGCPercent(100))
	ctx, stop := context.WithCancel(t.Context())
	var pacing sync.WaitGroup
	pacing.Go(func() { paceCollector(ctx) })
	defer pacing.Wait()
	defer stop()

	percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	for i, want := range []uint64{75, 50, 75, 50} {
		live := make([]byte, i%2*(128<<20))
		for deadline := time.Now().Add(30 * time.Second); ; runtime.GC() {
			// Division may round the share down.
			if metrics.Read(percent); percent[0].Value.Uint64() == want || percent[0].Value.Uint64() == want-1 {
				break
			}
			if time.Now().After(deadline) {
				t.Fatalf("with %d bytes more, GOGC is %d, want %d", len(live), percent[0].Value.Uint64(), want)
			}
		}
		runtime.KeepAlive(live)
	}
}
