package config_test

import (
	"fmt"
	"net/netip"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"subrelay/internal/config"
)

func loadWith(name, text string, args ...string) (*config.Config, error) {
	return config.Load(args, func(key string) string { return map[string]string{name: text}[key] })
}

func fieldText(c *config.Config, name string) string {
	return strings.Trim(fmt.Sprint(reflect.ValueOf(*c).FieldByName(name)), "[]")
}

func TestValuesAsPeopleTypeThem(t *testing.T) {
	for _, c := range []struct{ name, text, field, want string }{
		{"HEDERA_NETWORK", " TestNet ", "Network", "testnet"},
		{"CHAIN_ID", "0x12A", "ChainID", "298"},
		{"CHAIN_ID", "0298", "ChainID", "298"},
		{"WS_POLLING_INTERVAL", "250", "PollInterval", "250ms"},
		{"WS_POLLING_INTERVAL", "1.5 S", "PollInterval", "1.5s"},
		{"WS_POLLING_INTERVAL", " ", "PollInterval", "500ms"},
		{"WS_SUBSCRIPTION_TTL", "1h30m", "SubscriptionTTL", "1h30m0s"},
		{"WS_CLOSE_ON_ABORT", "FALSE", "CloseOnAbort", "false"},
		{"WS_CONNECTION_LIMIT", "20,000", "Connections", "20000"},
		{"WS_INPUT_SIZE_LIMIT", "2", "MaxMessageSize", "2097152"},
		{"WS_INPUT_SIZE_LIMIT", "64 KiB", "MaxMessageSize", "65536"},
		{"POLL_MODE", "PER_SUBSCRIPTION", "PollMode", "per-subscription"},
		{"SERVER_HOST", "[::1]", "Host", "::1"},
		{"TRUSTED_PROXIES", "10.0.0.0/8, ::1,", "TrustedProxies", "10.0.0.0/8 ::1/128"},
		{"LIMITS", "strict", "SubscriptionTTL", "5m0s"},
		{"LIMITS", "standard", "MaxBatchSize", "1000"},
		{"LIMITS", "strict", "MaxBatchSize", "10"},
		{"LIMITS", "off", "MaxBatchSize", "1000"},
		{"LIMITS", "standard", "RequestMaxWait", "10s"},
		{"LIMITS", "strict", "RequestMaxWait", "0s"},
		{"LIMITS", "off", "RequestMaxWait", "10s"},
		{"LIMITS", "off", "Subscriptions", "0"},
		{"LIMITS", "off", "MaxMessageSize", "1048576"},
	} {
		if cfg, err := loadWith(c.name, c.text); err != nil {
			t.Errorf("%s=%q: %v", c.name, c.text, err)
		} else if got := fieldText(cfg, c.field); got != c.want {
			t.Errorf("%s=%q: %s is %s, want %s", c.name, c.text, c.field, got, c.want)
		}
	}
}

func TestMirrorURLsAsPeopleTypeThem(t *testing.T) {
	for _, text := range []string{"https://m.invalid/key/", "m.invalid/key", " HTTPS://m.invalid/key/api/v1/ "} {
		cfg, err := loadWith("MIRROR_NODE_URL", text)
		if err != nil || strings.Trim(fmt.Sprint(cfg.MirrorURLs), "[]") != "https://m.invalid/key" {
			t.Errorf("%q: got %v, %v", text, cfg.MirrorURLs, err)
		}
	}
}

// A dual-stack proxy logs its peers in this form, and the relay compares them unmapped.
func TestTrustedProxyInIPv4MappedForm(t *testing.T) {
	for _, text := range []string{"::ffff:10.0.0.1", "::ffff:10.0.0.0/104"} {
		cfg, err := loadWith("TRUSTED_PROXIES", text)
		if err == nil && !cfg.TrustedProxies[0].Contains(netip.MustParseAddr("10.0.0.1")) {
			t.Errorf("%s is accepted, but trusts no peer", text)
		}
	}
}

func TestBadValueNamesItsSettingAndWhatIsAllowed(t *testing.T) {
	for name, text := range map[string]string{
		"HEDERA_NETWORK": "moon", "CHAIN_ID": "0", "WS_POLLING_INTERVAL": "0", "WS_SUBSCRIPTION_TTL": "-1s",
		"POLL_BATCH_SIZE": "1,5", "WEB_SOCKET_PORT": "65536", "WS_CLOSE_ON_ABORT": "maybe", "WS_INPUT_SIZE_LIMIT": "0",
		"TRUSTED_PROXIES": "10.0.0.0/33", "MIRROR_NODE_URL": "ftp://m.invalid/hunter2", "SERVER_HOST": "localhost:80",
	} {
		_, err := loadWith(name, text)
		if message := fmt.Sprint(err); !strings.HasPrefix(message, name) || !strings.Contains(message, "; want ") || strings.Contains(message, "hunter2") {
			t.Errorf("%s=%q: got %v", name, text, err)
		}
	}
}

func TestFlagBeatsEnvironmentBeatsPreset(t *testing.T) {
	for want, args := range map[int][]string{7: {"--limits=strict"}, 0: {"--ws-connection-limit", "0"}} {
		if cfg, err := loadWith("WS_CONNECTION_LIMIT", "7", args...); err != nil || cfg.Connections != want {
			t.Errorf("%v: got %+v, %v; want %d connections", args, cfg, err, want)
		}
	}
}

// Any text, in any setting, is refused by name or leaves a relay that can run.
func FuzzLoad(f *testing.F) {
	var names []string
	for _, line := range regexp.MustCompile(`(?m)^  --\S+, (\w+)$`).FindAllStringSubmatch(config.Help(), -1) {
		for _, seed := range []string{"0", "-1", "0.0000001", "99999999999d"} {
			f.Add(uint8(len(names)), seed)
		}
		names = append(names, line[1])
	}
	f.Fuzz(func(t *testing.T, n uint8, text string) {
		name := names[int(n)%len(names)]
		cfg, err := loadWith(name, text)
		if err != nil {
			if !strings.Contains(err.Error(), name) || strings.Contains(err.Error(), "\n") {
				t.Fatalf("%s: %v", name, err)
			}
			return
		}
		if cfg.PollInterval <= 0 || cfg.MirrorTimeout <= 0 || cfg.PollBatchSize <= 0 || cfg.MaxMessageSize <= 0 || max(cfg.SocketPort, cfg.MetricsPort) > 65535 {
			t.Fatalf("%s gave %+v", name, cfg)
		}
		for field, value := range reflect.ValueOf(*cfg).Fields() {
			if field.Name != "LogLevel" && value.CanInt() && value.Int() < 0 {
				t.Fatalf("%s made %s negative", name, field.Name)
			}
		}
	})
}

func TestAStrayArgumentIsNotShown(t *testing.T) {
	_, err := loadWith("", "", "--mirror-node-auth-header", "Bearer", "SECRET")
	if err == nil || strings.Contains(err.Error(), "SECRET") || !strings.Contains(err.Error(), "argument 3") {
		t.Errorf("got %v, want the argument's place and not its text", err)
	}
}

func TestOnlyPublicNetworksLimitTheHeadsAgeByDefault(t *testing.T) {
	for args, want := range map[string]time.Duration{
		"--network=mainnet":                              5 * time.Minute,
		"--network=local --chain-id=297":                 5 * time.Minute,
		"--network=local":                                0,
		"--network=testnet --mirror-node-max-head-age=0": 0,
		"--network=local --mirror-node-max-head-age=1m":  time.Minute,
	} {
		c, err := config.Load(strings.Fields(args), func(string) string { return "" })
		if err != nil {
			t.Fatal(err)
		}
		if err := c.ResolveNetwork(); err != nil || c.HeadAgeLimit() != want {
			t.Errorf("%s: got %v and %v, want %v", args, c.HeadAgeLimit(), err, want)
		}
	}
}
