package deploy

import (
	"net/http"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestHealthFollowsReadiness(t *testing.T) {
	t.Parallel()
	mirror := harness.NewMirror(t)
	relay := harness.Serve(t, mirror)
	await := func(code int, words string, settings ...string) {
		t.Helper()
		harness.Eventually(t, "subrelay health to say "+words, func() bool {
			process := harness.Command(t, []string{"health"}, append([]string{portSetting(relay)}, settings...)...)
			return process.Wait() == code && strings.Contains(process.Output(), words)
		})
	}

	await(0, "OK")
	await(0, "OK", "SERVER_HOST=::")
	await(2, "WEB_SOCKET_HTTP_PORT", "WEB_SOCKET_HTTP_PORT=0")

	mirror.Inject(simnet.Fault{Status: http.StatusServiceUnavailable})
	await(1, "DOWN")

	relay.Stop()
	await(1, "refused")
}
