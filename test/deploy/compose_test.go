package deploy

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"subrelay/internal/testkit/redistest"
)

type composeFile struct {
	Services map[string]composeService
	Volumes  map[string]any
}

type composeService struct {
	Build          struct{ Context, Dockerfile string }
	Command        []string
	Environment    map[string]string
	Ports, Volumes []string
	Grace          time.Duration `yaml:"stop_grace_period"`
}

// mounted returns the file of deploy/ that the service sees at a path.
func (s composeService) mounted(t *testing.T, path string) string {
	t.Helper()
	for _, volume := range s.Volumes {
		parts := strings.Split(volume, ":")
		if rest, ok := strings.CutPrefix(path, parts[1]); ok {
			expectFile(t, parts[0]+rest)
			return parts[0] + rest
		}
	}
	t.Fatalf("nothing is mounted at %s", path)
	return ""
}

func expectFile(t *testing.T, path string) {
	t.Helper()
	_, err := os.Stat(filepath.Join(root, "deploy", path))
	check(t, err)
}

func TestComposeMountsWhatExistsAndPublishesOnLoopback(t *testing.T) {
	t.Parallel()
	for _, file := range []string{"compose.yaml", "compose.fleet.yaml"} {
		var compose composeFile
		load(t, file, &compose)
		expectMountsAndPorts(t, compose)
	}
}

func expectMountsAndPorts(t *testing.T, compose composeFile) {
	t.Helper()
	for name, service := range compose.Services {
		for _, volume := range service.Volumes {
			source, _, _ := strings.Cut(volume, ":")
			if _, named := compose.Volumes[source]; !named {
				expectFile(t, source)
			}
		}
		for _, port := range service.Ports {
			if !strings.HasPrefix(port, "127.0.0.1:") {
				t.Errorf("%s publishes %s beyond loopback", name, port)
			}
		}
	}
}

func TestComposeServicesFindEachOther(t *testing.T) {
	t.Parallel()
	var compose composeFile
	load(t, "compose.yaml", &compose)
	relay, prometheus, grafana := compose.Services["relay"], compose.Services["prometheus"], compose.Services["grafana"]

	expectFile(t, filepath.Join(relay.Build.Context, relay.Build.Dockerfile))
	expectTimeToDrain(t, relay.Grace)
	for name, value := range relay.Environment {
		relay.Environment[name] = os.Expand(value, func(variable string) string {
			_, fallback, _ := strings.Cut(variable, ":-")
			return fallback
		})
	}
	cfg := loadSettings(t, relay.Environment)
	if !slices.Contains(relay.Ports, fmt.Sprintf("127.0.0.1:%[1]d:%[1]d", cfg.SocketPort)) {
		t.Errorf("the relay publishes %v, and not its sockets", relay.Ports)
	}

	expect(t, "the relay's volumes", fmt.Sprint(relay.Volumes), "[data:"+find(t, `(?m)^VOLUME (.+)`, read(t, root, "deploy/Dockerfile"))+"]")

	scraping := read(t, root, "deploy", prometheus.mounted(t, "/etc/prometheus/prometheus.yml"))
	expect(t, "the scrape target", find(t, `dns_sd_configs: (.+)`, scraping),
		fmt.Sprintf("[{names: [relay], type: A, port: %d}]", cfg.MetricsPort))
	prometheus.mounted(t, "/etc/prometheus/"+find(t, `rule_files:\s+- (\S+)`, scraping))

	var provisioned struct {
		Datasources []struct{ URL string }
		Providers   []struct{ Options struct{ Path string } }
	}
	load(t, grafana.mounted(t, "/etc/grafana/provisioning/datasources/prometheus.yml"), &provisioned)
	load(t, grafana.mounted(t, "/etc/grafana/provisioning/dashboards/subrelay.yml"), &provisioned)
	expect(t, "the data source", provisioned.Datasources[0].URL, "http://prometheus:"+find(t, `(\d+)$`, prometheus.Ports[0]))
	expect(t, "the home dashboard", grafana.mounted(t, grafana.Environment["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]),
		grafana.mounted(t, provisioned.Providers[0].Options.Path+"/subrelay.json"))
}

func TestComposeFleet(t *testing.T) {
	t.Parallel()
	var compose composeFile
	load(t, "compose.fleet.yaml", &compose)
	relay, proxy := compose.Services["relay"], compose.Services["proxy"]

	cfg := loadSettings(t, relay.Environment)
	expectDurable(t, compose.Services[find(t, `^redis://(\w+):6379$`, cfg.RedisURL)].Command)
	expect(t, "the ports that a replica publishes", len(relay.Ports), 0)

	nginx := read(t, root, "deploy", proxy.mounted(t, "/etc/nginx/nginx.conf"))
	expect(t, "the proxy's target", find(t, `set \$relays (.+);`, nginx), fmt.Sprint("relay:", cfg.SocketPort))
	expect(t, "the proxy's port", find(t, `listen (\d+);`, nginx), find(t, `(\d+)$`, proxy.Ports[0]))
}

// expectDurable expects a Redis that is run by a command to keep a write through a crash,
// and to have a size.
func expectDurable(t *testing.T, command []string) {
	t.Helper()
	if len(command) == 0 || command[0] != "redis-server" {
		t.Fatalf("Redis is run by %q", command)
	}
	server := redistest.Start(t, command[1:]...)
	expect(t, "maxmemory", server.Do("CONFIG", "GET", "maxmemory").(map[any]any)["maxmemory"], "536870912")
	server.Do("SET", "key", "kept")
	server.Restart()
	expect(t, "the value after a crash", server.Do("GET", "key"), "kept")
}
