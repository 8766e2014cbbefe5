package main

import "testing"

func TestGCPercent(t *testing.T) {
	for mebibytes, want := range map[uint64]int{0: 75, 32: 200, 64: 100, 80: 80, 128: 50, 256: 50, 400: 32, 4096: 25} {
		if got := gcPercent(mebibytes << 20); got != want {
			t.Errorf("%d MiB live: GOGC is %d, want %d", mebibytes, got, want)
		}
	}
}
