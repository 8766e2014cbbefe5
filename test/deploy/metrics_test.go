package deploy

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"subrelay/test/harness"
)

var update = flag.Bool("update", false, "rewrite the table in docs/metrics.md")

// busyDemo starts the demo, and gives it traffic that touches every metric:
// one with labels has no series until then.
func busyDemo(t *testing.T) *harness.Relay {
	t.Helper()
	relay := harness.Launch(t, []string{"demo"}, "WS_CONNECTION_LIMIT_PER_IP=1", "WS_REQUEST_RATE_PER_IP=10", "WS_REQUEST_MAX_WAIT=0")
	client := relay.Dial(t)
	heads, logs := client.Subscribe("newHeads"), client.Subscribe("logs")
	heads.Next()
	logs.Next()

	if second, resp, err := websocket.DefaultDialer.DialContext(t.Context(), relay.URL, nil); err == nil {
		resp.Body.Close()
		defer second.Close()
	}
	relay.AwaitMetric(1, "subrelay_refusals_total", `limit="WS_CONNECTION_LIMIT_PER_IP"`)
	harness.Eventually(t, "a call to be refused for its rate", func() bool {
		for range 10 {
			client.Ask("eth_chainId")
		}
		return relay.Metrics().Sum("subrelay_refusals_total", `limit="WS_REQUEST_RATE_PER_IP"`) > 0
	})
	return relay
}

// metricsTable returns a row for each of the relay's own metrics in a scrape.
func metricsTable(scrape string) string {
	var table strings.Builder
	families := regexp.MustCompile(`# HELP (\w+) (.*)\n# TYPE \w+ (\w+)\n\w+(.*)`)
	label := regexp.MustCompile(`[{,](\w+)="(?:[^"\\]|\\.)*"`)
	for _, family := range families.FindAllStringSubmatch(scrape, -1) {
		name, help, kind, series := family[1], family[2], family[3], family[4]
		if strings.HasPrefix(name, "go_") || strings.HasPrefix(name, "process_") {
			continue
		}
		labels := map[string]bool{}
		for _, match := range label.FindAllStringSubmatch(series, -1) {
			labels["`"+match[1]+"`"] = true
		}
		delete(labels, "`le`")
		fmt.Fprintf(&table, "| `%s` | %s | %s | %s |\n", name, kind, strings.Join(slices.Sorted(maps.Keys(labels)), ", "), help)
	}
	return table.String()
}

func TestDocsListEveryMetric(t *testing.T) {
	t.Parallel()
	const heading = "| Metric | Type | Labels | Meaning |\n|---|---|---|---|\n"
	_, scrape := busyDemo(t).Get("/metrics")
	want := metricsTable(scrape)

	path := filepath.Join(root, "docs/metrics.md")
	intro, table, _ := strings.Cut(read(t, path), heading)
	if *update {
		check(t, os.WriteFile(path, []byte(intro+heading+want), 0o644))
	} else if table != want {
		t.Errorf("docs/metrics.md is out of date; run: go -C test test ./deploy -run EveryMetric -update\nwant:\n%s", want)
	}
}
