package server

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"subrelay/test/harness"
)

const hieroEnv = `# ===== REQUIRED =====
CHAIN_ID=0x12a          # local = 0x12a (298)
HEDERA_NETWORK={
  "127.0.0.1:50211": "0.0.3"
}
OPERATOR_ID_MAIN=0.0.2
OPERATOR_KEY_MAIN=hunter2
SERVER_PORT=            # the default
HAPI_CLIENT_ERROR_RESET=[21, 50]
PRETTY_LOGS_ENABLED     # no value
WS_INPUT_SIZE_LIMIT=-1
REDIS_ENABLED=false
REDIS_URL=redis://127.0.0.1:6379
WS_PING_INTERVALL=hunter2
`

func TestAHieroEnvFileStartsTheRelay(t *testing.T) {
	mirror, dir := harness.NewTokenMirror(t), t.TempDir()
	path, resources := filepath.Join(dir, ".env"), filepath.Join(dir, "resources.yaml")
	text := "\ufeff" + hieroEnv + "export MIRROR_NODE_URL=\"" + mirror.URL + "/\"\nSHOP_KEY=hunter2\nRESOURCES_FILE=" + resources
	types := "resources:\n  order:\n    url: " + mirror.URL + "/orders/{id}\n    headers: {X-Key: \"${SHOP_KEY}\"}\n"
	if err := errors.Join(
		os.WriteFile(path, []byte(strings.ReplaceAll(text, "\n", "\r\n")), 0o600), os.WriteFile(resources, []byte(types), 0o600),
	); err != nil {
		t.Fatal(err)
	}
	relay := harness.Launch(t, []string{"serve", "--env-file", path})
	relay.Dial(t).Subscribe("logs").ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)

	harness.ExpectWords(t, relay.Output(), "line 10: not NAME=value", "line 14: WS_PING_INTERVALL", "WS_INPUT_SIZE_LIMIT cannot")
	if strings.Contains(relay.Output(), "hunter2") {
		t.Error("a value was logged")
	}
}
