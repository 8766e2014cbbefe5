package config_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"subrelay/internal/config"
)

func envFile(t *testing.T, text string) (flag string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), ".env")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return "--env-file=" + path
}

func TestFlagBeatsEnvironmentBeatsFile(t *testing.T) {
	file := envFile(t, "WEB_SOCKET_PORT=1\nSERVER_PORT=1\nWEB_SOCKET_HTTP_PORT=1\nSSE_ENABLED=false\n")
	env := map[string]string{"WEB_SOCKET_PORT": "2", "SERVER_PORT": "2"}
	c, err := config.Load([]string{"--web-socket-port=3", file}, func(name string) string { return env[name] }, "SSE_ENABLED", "GRAPHQL_ENABLED")
	if err != nil || c.SocketPort != 3 || c.HTTPPort != 2 || c.MetricsPort != 1 || c.SSE || !c.GraphQL {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestAMistakeInTheFileHasALineAndNoValue(t *testing.T) {
	for _, bad := range []string{"CHAIN_ID=hunter2", "set ADMIN_TOKEN=hunter2", "ADMIN_TOKEN hunter2"} {
		_, err := loadWith("", "", envFile(t, "# first\n"+bad))
		if text := fmt.Sprint(err); !strings.Contains(text, ".env, line 2: ") || strings.Contains(text, "hunter2") {
			t.Errorf("%s: got %v", bad, err)
		}
	}
}

func TestANetworkMapNeedsAMirrorNodeAndAChainID(t *testing.T) {
	for args, works := range map[string]bool{"": false, "--chain-id=1": false, "--mirror-node-url=m.invalid": false, "--chain-id=1 --mirror-node-url=m.invalid": true} {
		c, err := loadWith("HEDERA_NETWORK", `{"127.0.0.1:50211":"0.0.3"}`, strings.Fields(args)...)
		if err != nil {
			t.Fatal(err)
		}
		if err := c.ResolveNetwork(); works != (err == nil) || !works && !strings.Contains(err.Error(), "JSON map") {
			t.Errorf("%q: got %v", args, err)
		}
	}
}

func TestOnlyANearMissIsWarnedOf(t *testing.T) {
	c, err := loadWith("", "")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"CHAIN_IDS", "CHAINID", "CHAIM_ID", "CHIAN_ID", "chain_id"} {
		if got := fmt.Sprint(c.Warnings([]string{name + "=hunter2"})); got != "[the environment: "+name+" is not a setting; did you mean CHAIN_ID?]" {
			t.Errorf("%s: got %s", name, got)
		}
	}
	others := `CHAIN_ID PATH SSL_CERT_FILE WEB_SOCKET_HOST INPUT_SIZE_LIMIT BATCH_REQUESTS_MAX_SIZE MIRROR_NODE_URL_WEB3
		RPC_WS_API WS_RELAY_URL WS_CACHE_TTL LIMIT_DURATION SERVER_HTTP_ENABLED CORS_ALLOWED_ORIGINS SDK_LOG_LEVEL`
	if got := c.Warnings(strings.Fields(others)); len(got) > 0 {
		t.Errorf("got %q", got)
	}
}
