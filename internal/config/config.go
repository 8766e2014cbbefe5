// Package config reads the relay's settings.
//
// Each setting is declared once, in settings.go. That declaration is its
// environment variable, its flag, its line of --help and its row in the docs.
package config

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"subrelay/internal/envfile"
)

// Config is the value of every setting.
type Config struct {
	Network    string
	MirrorURLs []*url.URL
	ChainID    uint64

	MirrorAuth      string
	MirrorAPIKey    string
	OutageLimit     time.Duration
	MirrorTimeout   time.Duration
	MirrorRateLimit int
	SettleWindow    time.Duration
	maxHeadAge      time.Duration // see HeadAgeLimit
	maxHeadAgeSet   bool

	Host           string
	SocketPort     int
	MetricsPort    int
	TrustedProxies []netip.Prefix
	Sockets        bool
	SSE, GraphQL   bool
	HTTP           bool
	HTTPPort       int
	TLSCertFile    string
	TLSKeyFile     string
	AllowedOrigins []string

	UpstreamURL     *url.URL
	UpstreamTimeout time.Duration
	MaxLogBlocks    int
	MaxReplayBlocks int

	PollInterval  time.Duration
	PollBatchSize int
	PollMode      string

	MaxBatchSize        int
	MaxMessageSize      int
	MaxBacklog          int
	Memory, MemoryPerIP int
	ValidateAddresses   bool
	CloseOnAbort        bool
	PingInterval        time.Duration
	IdleTTL             time.Duration

	Limits                 string
	Subscriptions          int
	SubscriptionsPerIP     int
	SubscriptionsPerSocket int
	SubscriptionTTL        time.Duration
	Connections            int
	ConnectionsPerIP       int
	ReplaysPerIP           int
	RequestRate            int
	RequestMaxWait         time.Duration

	JWTSecret, JWTIssuer, JWTAudience string
	JWKSURL                           *url.URL
	AuthRequired                      bool
	AdminToken                        string

	ResourcesFile string

	DataDir                            string
	StoredTTL                          time.Duration
	StoredSize                         int
	Stored, StoredPerUser, StoredPerIP int

	RedisURL      string
	RedisEnabled  bool
	RedisPassword string
	RedisPrefix   string

	LogLevel  slog.Level
	LogFormat string
	Profiling bool

	env          environment
	networkIsMap bool // of consensus nodes, as Hiero's relay takes
	warnings     []string
}

// Load reads each setting from its flag in args, or else from getenv, or else
// from --env-file, or else takes its default, which is true for the switches in on.
// It returns [flag.ErrHelp] if args ask for help.
func Load(args []string, getenv func(string) string, on ...string) (*Config, error) {
	c := &Config{}
	settings := c.settings()
	flags, err := parseFlags(settings, args)
	if err != nil {
		return nil, err
	}
	if c.env, err = readEnvironment(settings, flags, getenv); err != nil {
		return nil, err
	}
	var errs []error
	for _, s := range settings {
		given := c.env.lookup(s.name)
		if text, ok := flags[s.name]; ok {
			given = envfile.Variable{Value: text}
		}
		if slices.Contains(on, s.name) {
			s.def = "true"
		}
		text := c.fromHiero(s.name, strings.TrimSpace(given.Value))
		if text == "" {
			text = s.fallback(c.Limits)
		}
		switch {
		case text == "" || s.value.set(text):
		case given.Line > 0:
			s.secret = true // a misplaced quote can put another line's key in any value
			errs = append(errs, fmt.Errorf("%s: %w", c.env.place(given.Line), s.refuse(text)))
		default:
			errs = append(errs, s.refuse(text))
		}
	}
	if len(errs) > 0 {
		return nil, errors.Join(errs...)
	}
	return c, c.check()
}

// check refuses settings that are wrong only together.
func (c *Config) check() error {
	switch {
	case !c.Sockets && !c.HTTP && !c.SSE && !c.GraphQL:
		return errors.New("RPC_WS_ENABLED and RPC_HTTP_ENABLED are both false: turn one on")
	case (c.TLSCertFile == "") != (c.TLSKeyFile == ""):
		return errors.New("TLS_CERT_FILE and TLS_KEY_FILE go together: set both or neither")
	case !c.Auth() && (c.AuthRequired || c.JWTIssuer != "" || c.JWTAudience != ""):
		return errors.New("AUTH_REQUIRED, AUTH_ISSUER and AUTH_AUDIENCE need AUTH_JWT_SECRET or AUTH_JWKS_URL")
	}
	return nil
}

// Auth reports whether clients can have identities.
func (c *Config) Auth() bool { return c.JWTSecret != "" || c.JWKSURL != nil }

// HeadAgeLimit returns the age past which the head is an outage, or 0 for none.
// Unless it is set, only the public networks have one: others may idle.
func (c *Config) HeadAgeLimit() time.Duration {
	switch {
	case c.maxHeadAgeSet:
		return c.maxHeadAge
	case c.ChainID >= 295 && c.ChainID <= 297:
		return 5 * time.Minute
	}
	return 0
}

// parseFlags returns the flags given, by the names of their settings.
func parseFlags(settings []setting, args []string) (map[string]string, error) {
	given := map[string]string{}
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	for _, s := range settings {
		define := flags.Func
		if s.value.isSwitch {
			define = flags.BoolFunc
		}
		define(s.flag(), "", func(text string) error {
			given[s.name] = text
			return nil
		})
	}
	flags.Func(envFileFlag, "", func(path string) error {
		if _, again := given[envFileFlag]; again {
			return errors.New("give it once")
		}
		given[envFileFlag] = path
		return nil
	})
	if err := flags.Parse(args); err != nil {
		return nil, err
	}
	if flags.NArg() > 0 { // not shown, since it may be the rest of a secret
		return nil, fmt.Errorf("argument %d is not a flag: quote a value that has spaces, and write a switch as --name=true or --name=false",
			len(args)-flags.NArg()+1)
	}
	return given, nil
}

// ResolveNetwork fills in the mirror node and the chain id from the network's
// name, where they are not set.
func (c *Config) ResolveNetwork() error {
	if known, ok := networks()[c.Network]; ok {
		if len(c.MirrorURLs) == 0 {
			mirror, _ := parseMirrorURL(known.mirror)
			c.MirrorURLs = []*url.URL{mirror}
		}
		if c.ChainID == 0 {
			c.ChainID = known.chainID
		}
	}
	switch {
	case c.networkIsMap && (len(c.MirrorURLs) == 0 || c.ChainID == 0):
		return errors.New("HEDERA_NETWORK is a JSON map of consensus nodes, which subrelay does not use: " +
			"set both MIRROR_NODE_URL and CHAIN_ID, and the map is ignored")
	case len(c.MirrorURLs) == 0:
		return errors.New("no mirror node: set --network (HEDERA_NETWORK) to mainnet, testnet, previewnet or local, " +
			"or set MIRROR_NODE_URL and CHAIN_ID; `subrelay demo` needs neither")
	case c.ChainID == 0:
		return errors.New("MIRROR_NODE_URL needs CHAIN_ID (decimal or hex), or --network (HEDERA_NETWORK) to take it from")
	case c.Network == "":
		c.Network = "custom"
	}
	return nil
}

type network struct {
	mirror  string
	chainID uint64
}

func networks() map[string]network {
	return map[string]network{
		"mainnet":    {"https://mainnet-public.mirrornode.hedera.com", 295},
		"testnet":    {"https://testnet.mirrornode.hedera.com", 296},
		"previewnet": {"https://previewnet.mirrornode.hedera.com", 297},
		"local":      {"http://127.0.0.1:5551", 298},
	}
}
