package main

import (
	"io/fs"
	"log/slog"
	"os"
	"path"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
)

// limitHeap sets Go's memory limit from the container's, unless the operator has set
// it. Near that limit garbage is collected sooner, where the kernel would kill the relay.
func limitHeap(log *slog.Logger) {
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	if limit, ok := containerLimit(os.DirFS("/")); ok {
		limit -= limit / 10 // for the binary, and the kernel's buffers of sockets
		debug.SetMemoryLimit(limit)
		log.Info("memory limit taken from the container", "bytes", limit)
	}
}

// containerLimit returns the lowest memory limit of this process's control group and
// those above it, in version 1 or 2.
func containerLimit(root fs.FS) (limit int64, found bool) {
	const none = 1 << 62 // version 1 has a huge number for that
	limit = none
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // only Linux has any
	for line := range strings.Lines(string(groups)) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(line, ":")
		mount, file := "sys/fs/cgroup", "memory.max"
		if slices.Contains(strings.Split(controllers, ","), "memory") {
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if controllers != "" {
			continue
		}
		for group = path.Join("/", group); ; group = path.Dir(group) {
			text, _ := fs.ReadFile(root, path.Join(mount, group, file)) // a container sees its own at the top
			if n, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && n > 0 {
				limit = min(limit, n)
			}
			if group == "/" {
				break
			}
		}
	}
	return limit, limit < none
}
