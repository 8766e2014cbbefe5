package main

import (
	"testing"
	"testing/fstest"
)

func TestTheContainersLimitIsTheLowestAboveTheProcess(t *testing.T) {
	const v1, v2, gib = "sys/fs/cgroup/memory/", "sys/fs/cgroup/", "1073741824\n"
	for name, c := range map[string]struct {
		groups string
		files  map[string]string
		want   int64
	}{
		"version 2":        {"0::/\n", map[string]string{v2 + "memory.max": gib}, 1 << 30},
		"a parent's":       {"0::/a/b\n", map[string]string{v2 + "a/memory.max": gib, v2 + "a/b/memory.max": "max\n"}, 1 << 30},
		"the lower of two": {"0::/a/b\n", map[string]string{v2 + "a/memory.max": gib, v2 + "a/b/memory.max": "4096\n"}, 4096},
		"version 1":        {"5:cpu,cpuacct:/x\n4:memory:/docker/1\n", map[string]string{v1 + "memory.limit_in_bytes": gib}, 1 << 30},
		"none in 2":        {"0::/\n", map[string]string{v2 + "memory.max": "max\n"}, 0},
		"none in 1":        {"4:memory:/\n", map[string]string{v1 + "memory.limit_in_bytes": "9223372036854771712\n"}, 0},
		"not Linux":        {"", nil, 0},
	} {
		root := fstest.MapFS{"proc/self/cgroup": {Data: []byte(c.groups)}}
		for file, text := range c.files {
			root[file] = &fstest.MapFile{Data: []byte(text)}
		}
		if got, found := containerLimit(root); found != (c.want > 0) || found && got != c.want {
			t.Errorf("%s: got %d, %v; want %d", name, got, found, c.want)
		}
	}
}
