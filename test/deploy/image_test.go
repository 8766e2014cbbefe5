package deploy

import (
	"debug/elf"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

// TestDockerfileNatively does what the Dockerfile says, without Docker.
func TestDockerfileNatively(t *testing.T) {
	t.Parallel()
	dockerfile := read(t, root, "deploy/Dockerfile")
	expect(t, "the image's Go", find(t, `golang:(\d+\.\d+)`, dockerfile), find(t, `(?m)^go (\d+\.\d+)`, read(t, root, "go.mod")))
	if user := find(t, `(?m)^USER (\d+)`, dockerfile); user == "0" {
		t.Error("the image runs as root")
	}
	env := map[string]string{}
	for _, line := range regexp.MustCompile(`(?m)^ENV (\w+)=(.+)`).FindAllStringSubmatch(dockerfile, -1) {
		env[line[1]] = line[2]
	}
	cfg := loadSettings(t, env)
	setting := "SERVER_HOST=" + cfg.Host
	expect(t, "VOLUME", find(t, `(?m)^VOLUME (.+)`, dockerfile), cfg.DataDir)
	expect(t, "the volume's owner", find(t, `--chown=(\S+) \S+ `+cfg.DataDir, dockerfile), find(t, `(?m)^USER (.+)`, dockerfile))
	expect(t, "the host", cfg.Host, "0.0.0.0")
	expect(t, "EXPOSE", find(t, `(?m)^EXPOSE (.+)`, dockerfile), fmt.Sprint(cfg.SocketPort, cfg.MetricsPort))

	source := clone(t, strings.Fields(read(t, root, ".dockerignore"))...)
	build := command(t, source, "sh", "-c", find(t, `(?m)^RUN (.*make build.*)`, dockerfile))
	build.Env = append(build.Environ(), "TARGETOS="+runtime.GOOS, "TARGETARCH="+runtime.GOARCH, "VERSION="+version)
	run(t, build)

	built, installed, _ := strings.Cut(find(t, `(?m)^COPY --from=build /src/(.+)`, dockerfile), " ")
	binary := filepath.Join(source, built)
	expect(t, "ENTRYPOINT", find(t, `(?m)^ENTRYPOINT \["(.+)"\]`, dockerfile), installed)
	expect(t, "the version", run(t, exec.Command(binary, "version")), "subrelay "+version+"\n")
	if runtime.GOOS == "linux" {
		expectStatic(t, binary)
	}

	var healthCheck []string
	check(t, json.Unmarshal([]byte(find(t, `(?m)^HEALTHCHECK .* CMD (.+)`, dockerfile)), &healthCheck))
	expect(t, "the health check's program", healthCheck[0], installed)
	relay := expectDemo(t, binary, setting)
	health := exec.Command(binary, healthCheck[1:]...)
	health.Env = []string{setting, portSetting(relay)}
	expect(t, "the health check's output", run(t, health), "OK\n")
	relay.Stop()
}

func expectStatic(t *testing.T, binary string) {
	t.Helper()
	file, err := elf.Open(binary)
	check(t, err)
	defer file.Close()
	for _, segment := range file.Progs {
		if segment.Type == elf.PT_INTERP {
			t.Error("the binary needs a dynamic loader, which the image lacks")
		}
	}
}
