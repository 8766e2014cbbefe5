package server

import (
	"fmt"
	"strings"
	"testing"

	"subrelay/test/harness"
)

// run runs the relay to its end, and returns its exit code and output.
func run(t *testing.T, args string, settings ...string) (int, string) {
	t.Helper()
	process := harness.Command(t, strings.Fields(args), settings...)
	return process.Wait(), process.Output()
}

func TestVersion(t *testing.T) {
	_, relay := harness.Setup(t)
	code, output := run(t, "version")
	version := strings.TrimPrefix(harness.Decode[string](t, relay.Dial(t).Call("web3_clientVersion").Result), "subrelay/")
	if code != 0 || version == "" {
		t.Errorf("exit code %d, version %q", code, version)
	}
	harness.ExpectWords(t, output, version)
}

func TestHelp(t *testing.T) {
	t.Parallel()
	for args, words := range map[string]string{
		"--help": "serve demo version",
		"serve --help": `--network HEDERA_NETWORK MIRROR_NODE_URL CHAIN_ID SERVER_HOST WEB_SOCKET_PORT WEB_SOCKET_HTTP_PORT
			LOG_LEVEL WS_POLLING_INTERVAL POLL_BATCH_SIZE POLL_MODE MIRROR_NODE_RATE_LIMIT MIRROR_NODE_SETTLE_WINDOW
			LIMITS WS_SUBSCRIPTION_LIMIT_GLOBAL WS_SUBSCRIPTION_TTL WS_CONNECTION_LIMIT_PER_IP WS_REQUEST_RATE_PER_IP
			TRUSTED_PROXIES WS_CLOSE_ON_ABORT WS_INPUT_SIZE_LIMIT WS_VALIDATE_ADDRESSES WS_BATCH_REQUESTS_MAX_SIZE`,
	} {
		code, output := run(t, args)
		if code != 0 {
			t.Errorf("%s: exit code %d", args, code)
		}
		harness.ExpectWords(t, output, strings.Fields(words)...)
	}
}

func TestServeSaysWhatToSet(t *testing.T) {
	t.Parallel()
	code, output := run(t, "serve")
	if code == 0 {
		t.Error("exit code 0")
	}
	harness.ExpectWords(t, output, "HEDERA_NETWORK", "MIRROR_NODE_URL", "CHAIN_ID")
}

func TestBadSettingStopsStartUp(t *testing.T) {
	t.Parallel()
	mirror := harness.NewTokenMirror(t)
	for setting, allowed := range map[string]string{
		"HEDERA_NETWORK=moonnet":       "previewnet",
		"POLL_MODE=sometimes":          "per-subscription",
		"LIMITS=few":                   "strict",
		"LOG_LEVEL=loud":               "debug",
		"CHAIN_ID=":                    "",
		"CHAIN_ID=hedera":              "hex",
		"MIRROR_NODE_URL=ftp://[::1]":  "http",
		"WEB_SOCKET_PORT=70000":        "want a port",
		"WS_POLLING_INTERVAL=soon":     "ms",
		"WS_POLLING_INTERVAL=0":        "",
		"POLL_BATCH_SIZE=0":            "",
		"WS_SUBSCRIPTION_LIMIT=-1":     "0",
		"WS_CLOSE_ON_ABORT=perhaps":    "true",
		"TRUSTED_PROXIES=10.0.0.0/100": "CIDR",
	} {
		t.Run(setting, func(t *testing.T) {
			code, output := run(t, "serve", "MIRROR_NODE_URL="+mirror.URL, "CHAIN_ID=298", "WEB_SOCKET_PORT=0", "WEB_SOCKET_HTTP_PORT=0", setting)
			if code == 0 {
				t.Error("exit code 0")
			}
			name, _, _ := strings.Cut(setting, "=")
			harness.ExpectWords(t, output, name, allowed)
		})
	}
}

func TestPortInUseStopsStartUp(t *testing.T) {
	mirror, relay := harness.Setup(t)
	_, port, _ := strings.Cut(relay.Addr("websocket"), ":")
	code, output := run(t, "serve", "MIRROR_NODE_URL="+mirror.URL, "CHAIN_ID=298", "WEB_SOCKET_PORT="+port, "WEB_SOCKET_HTTP_PORT=0")
	if code == 0 {
		t.Error("exit code 0")
	}
	harness.ExpectWords(t, output, port, "in use")
}

func TestSettingsAsPeopleTypeThem(t *testing.T) {
	t.Parallel()
	for _, url := range []string{"%s/", "%s/api/v1", " %s/api/v1/ "} {
		mirror := harness.NewTokenMirror(t)
		relay := harness.Serve(t, mirror, "MIRROR_NODE_URL="+fmt.Sprintf(url, mirror.URL),
			"CHAIN_ID= 0x128 ", "WS_POLLING_INTERVAL=50", "WS_VALIDATE_ADDRESSES=TRUE", "POLL_MODE=Shared ")
		client := relay.Dial(t)
		expectChainID(t, client, "296")
		harness.ExpectError(t, client.Call("eth_subscribe", "logs", object{"address": harness.Bob}), harness.CodeInvalidSubscription, harness.Bob)
		client.Subscribe("logs", object{"address": harness.TokenA}).ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
	}
}

func expectChainID(t *testing.T, client *harness.Client, want string) {
	t.Helper()
	if got := harness.Decode[string](t, client.Call("net_version").Result); got != want {
		t.Errorf("chain id %s, want %s", got, want)
	}
}

func TestNetworkFlagOverridesTheEnvironment(t *testing.T) {
	t.Parallel()
	for network, chainID := range map[string]string{"mainnet": "295", "testnet": "296", "previewnet": "297", "local": "298"} {
		// MIRROR_NODE_URL keeps the relay away from the network's own mirror node.
		mirror := harness.NewTokenMirror(t)
		relay := harness.Launch(t, []string{"serve", "--network", network}, "HEDERA_NETWORK=local", "MIRROR_NODE_URL="+mirror.URL)
		expectChainID(t, relay.Dial(t), chainID)
		mirror.AwaitTicks(1)
	}
}

func TestListensOnLoopbackAndLogsAsText(t *testing.T) {
	t.Parallel()
	process := harness.Command(t, []string{"serve"}, "MIRROR_NODE_URL="+harness.NewTokenMirror(t).URL, "CHAIN_ID=298", "WEB_SOCKET_PORT=0", "WEB_SOCKET_HTTP_PORT=0")
	process.Await(`msg=listening server=websocket addr=127\.0\.0\.1:\d+`)
	process.Await(`msg=listening server=metrics addr=127\.0\.0\.1:\d+`)
}
