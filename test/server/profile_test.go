package server

import (
	"net/http"
	"strings"
	"testing"

	"subrelay/test/harness"
)

func TestProfilesAreOffByDefault(t *testing.T) {
	_, relay := harness.Setup(t)
	for _, path := range []string{"/debug/pprof/", "/debug/pprof/heap", "/debug/pprof/profile"} {
		if status, _ := relay.Get(path); status != http.StatusNotFound {
			t.Errorf("%s: status %d, want 404", path, status)
		}
	}
}

func TestProfiles(t *testing.T) {
	_, relay := harness.Setup(t, "PPROF_ENABLED=true")
	const gzipMagic = "\x1f\x8b"
	for path, want := range map[string]string{
		"/debug/pprof/goroutine?debug=1": "goroutine profile",
		"/debug/pprof/heap":              gzipMagic,
		"/debug/pprof/profile?seconds=1": gzipMagic,
	} {
		if status, body := relay.Get(path); status != http.StatusOK || !strings.HasPrefix(body, want) {
			t.Errorf("%s: %d %.40q, want 200 and %q", path, status, body, want)
		}
	}
	if status, _ := relay.Get("/debug/pprof/cmdline"); status != http.StatusNotFound {
		t.Errorf("the command line, which may hold a key, is served: status %d", status)
	}
}
