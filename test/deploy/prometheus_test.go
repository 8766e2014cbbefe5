package deploy

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"subrelay/test/harness"
)

// prometheus is the address of a real Prometheus.
type prometheus string

// startPrometheus runs the shipped configuration on a relay, at a faster pace.
func startPrometheus(t *testing.T, relay *harness.Relay) prometheus {
	t.Helper()
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS(filepath.Join(root, "deploy/prometheus"))))
	config := read(t, dir, "prometheus.yml")
	run(t, command(t, dir, "promtool", "check", "config", "prometheus.yml"))
	discovery, target := find(t, `(dns_sd_configs: .*)`, config), "static_configs: [{targets: ['"+relay.Addr("metrics")+"']}]"
	config = strings.NewReplacer(discovery, target, "15s", "1s").Replace(config)
	check(t, os.WriteFile(filepath.Join(dir, "prometheus.yml"), []byte(config), 0o644))

	process := harness.Start(t, command(t, dir, "prometheus",
		"--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address=127.0.0.1:0"))
	process.Await("Server is ready to receive web requests")
	p := prometheus(process.Await(`address=(127\.0\.0\.1:[1-9]\d*)`)[1])
	harness.Eventually(t, "two scrapes, which a rate needs", func() bool {
		series, err := p.query("rate(subrelay_build_info[1m])")
		return err == nil && len(series) > 0
	})
	return p
}

type series struct{ Metric map[string]string }

func (p prometheus) query(expr string) ([]series, error) {
	client := http.Client{Timeout: harness.Patience}
	resp, err := client.PostForm("http://"+string(p)+"/api/v1/query", url.Values{"query": {expr}})
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	var answer struct {
		Error string
		Data  struct{ Result []series }
	}
	if err := json.NewDecoder(resp.Body).Decode(&answer); err != nil {
		return nil, err
	}
	if answer.Error != "" {
		return nil, errors.New(answer.Error)
	}
	return answer.Data.Result, nil
}

// verify runs a query, and then each of its selectors. To Prometheus an unknown
// metric or label is no error, only a selector that matches nothing.
func (p prometheus) verify(expr string) ([]series, error) {
	result, err := p.query(expr)
	if err != nil {
		return nil, err
	}
	for _, selector := range selectors(expr) {
		if matched, err := p.query(selector); err != nil {
			return nil, err
		} else if len(matched) == 0 {
			return nil, fmt.Errorf("the relay exports no %s", selector)
		}
	}
	return result, nil
}

// selectors returns the metrics that a valid query names, each with its matchers.
func selectors(expr string) (found []string) {
	tokens := regexp.MustCompile(`\b(?:by|without|on|ignoring|group_left|group_right)\s*\([^)]*\)` + // labels
		`|\b(?:and|or|unless|bool|offset)\b|\[[^\]]*\]|"[^"]*"|\d[\w.]*` + // operators and literals
		`|\w+\s*(?:\(|(?:by|without)\s*\([^)]*\))` + // functions and aggregations
		`|([\w:]+(?:\{[^}]*\})?)`)
	for _, token := range tokens.FindAllStringSubmatch(expr, -1) {
		if token[1] != "" {
			found = append(found, token[1])
		}
	}
	return found
}

type alertRule struct{ Alert, Expr string }

func alertRules(t *testing.T) (rules []alertRule) {
	t.Helper()
	var file struct{ Groups []struct{ Rules []alertRule } }
	load(t, "prometheus/alerts.yml", &file)
	for _, group := range file.Groups {
		rules = append(rules, group.Rules...)
	}
	if len(rules) == 0 {
		t.Fatal("no alert rules")
	}
	return rules
}

func TestAlertRules(t *testing.T) {
	t.Parallel()
	cases, docs := read(t, root, "deploy/prometheus/alerts_test.yml"), read(t, root, "docs/metrics.md")
	for _, rule := range alertRules(t) {
		expect(t, rule.Alert+" having a case", strings.Contains(cases, "alertname: "+rule.Alert+"\n"), true)
		expect(t, rule.Alert+" being documented", strings.Contains(docs, "| `"+rule.Alert+"` |"), true)
	}
	run(t, command(t, filepath.Join(root, "deploy/prometheus"), "promtool", "test", "rules", "alerts_test.yml"))
}

func TestQueriesOnPrometheus(t *testing.T) {
	t.Parallel()
	relay := busyDemo(t)
	p := startPrometheus(t, relay)

	t.Run("alerts", func(t *testing.T) {
		for _, rule := range alertRules(t) {
			if _, err := p.verify(rule.Expr); err != nil {
				t.Errorf("%s: %v", rule.Alert, err)
			}
		}
	})
	t.Run("dashboard", func(t *testing.T) {
		expectDashboard(t, p, strings.NewReplacer("$instance", relay.Addr("metrics"), "$network", "demo", "$__rate_interval", "1m"))
	})
	t.Run("mistakes are noticed", func(t *testing.T) {
		for _, expr := range []string{
			`sum(subrelay_lag_seconds`,
			`subrelay_lag_seconds or subrelay_lag_minutes`,
			`sum by (limit) (rate(subrelay_refusals[1m])) > 0`,
			`subrelay_head_block / ignoring (limit) subrelay_limit{limit="WS_NO_SUCH_LIMIT"}`,
		} {
			if _, err := p.verify(expr); err == nil {
				t.Errorf("%s passed", expr)
			}
		}
	})
}

// expectDashboard expects every variable and every panel to have data, with
// the labels that it shows.
func expectDashboard(t *testing.T, p prometheus, variables *strings.Replacer) {
	var dashboard struct {
		Templating struct {
			List []struct{ Name, Type, Query string }
		}
		Panels []struct {
			Type, Title string
			Panels      []any
			Targets     []struct{ Expr, LegendFormat string }
		}
	}
	check(t, json.Unmarshal([]byte(read(t, root, "deploy/grafana/dashboards/subrelay.json")), &dashboard))
	expectData := func(where, expr, legend string) {
		result, err := p.verify(variables.Replace(expr))
		if err != nil || len(result) == 0 {
			t.Errorf("%s: no data for %s: %v", where, expr, err)
		}
		for _, label := range regexp.MustCompile(`\{\{(\w+)\}\}`).FindAllStringSubmatch(legend, -1) {
			if slices.ContainsFunc(result, func(s series) bool { return s.Metric[label[1]] == "" }) {
				t.Errorf("%s: %s lacks the label %s", where, expr, label[1])
			}
		}
	}

	for _, v := range dashboard.Templating.List {
		if v.Type == "query" {
			expectData("$"+v.Name, find(t, `^label_values\((.+), \w+\)$`, v.Query), "{{"+find(t, `(\w+)\)$`, v.Query)+"}}")
		}
	}
	var rows []string
	for _, panel := range dashboard.Panels {
		if panel.Type == "row" {
			rows = append(rows, panel.Title)
			expect(t, "the number of panels collapsed under "+panel.Title, len(panel.Panels), 0)
		} else if len(panel.Targets) == 0 {
			t.Errorf("%s has no query", panel.Title)
		}
		for _, target := range panel.Targets {
			expectData(panel.Title, target.Expr, target.LegendFormat)
		}
	}
	expect(t, "the order of the rows", strings.Join(rows, " "),
		"Is it keeping up? Is the mirror node healthy? Who is using it? What is being refused? Is the fleet together?")
}
