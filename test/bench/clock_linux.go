package main

import (
	"time"

	"golang.org/x/sys/unix"
)

// processorTime returns what a process has used, the kernel's share and that of
// threads which have ended included.
func processorTime(pid int) (time.Duration, error) {
	const scheduled = 2 // as clock_getcpuclockid names a process's clock
	var used unix.Timespec
	err := unix.ClockGettime(int32(^pid<<3|scheduled), &used)
	return time.Duration(used.Nano()), err
}
