package main

import (
	"errors"
	"time"
)

// runaway is the resident memory, in MiB, at which a relay is a danger to the machine.
const runaway = 3 << 10

var errRunaway = errors.New("the guard ended the relay, for its memory")

// guard ends the server and the trial if the server's resident memory passes
// limit. Stopping it returns the peak. Both are in MiB.
func (t *trial) guard(limit float64) (stop func() float64) {
	stopping, result := make(chan struct{}), make(chan float64)
	go func() {
		var peak float64
		for last := false; !last; {
			select {
			case <-stopping:
				last = true
			case <-time.After(20 * time.Millisecond):
			}
			now, err := t.server.peak()
			if peak = max(peak, now/1024); peak > limit {
				t.fail(errRunaway)
				_ = t.server.cmd.Process.Kill() // it may have died
				break
			}
			if err != nil {
				t.fail(err)
			}
		}
		result <- peak
	}()
	return func() float64 {
		close(stopping)
		return <-result
	}
}
