package config

import (
	"fmt"
	"strings"
	"time"
)

// setting is one environment variable and its flag.
type setting struct {
	name  string
	value value
	def   string
	help  string

	strict string // the default under LIMITS=strict, if LIMITS governs the setting
	stays  bool   // LIMITS=off keeps the default
	secret bool   // the value is never printed
}

// settings declares every setting. LIMITS comes before those that it governs.
func (c *Config) settings() []setting {
	return []setting{
		{name: "HEDERA_NETWORK", value: oneOf(&c.Network, "mainnet", "testnet", "previewnet", "local"),
			help: "The network, which implies a mirror node and a chain id."},
		{name: "MIRROR_NODE_URL", value: mirrorURLs(&c.MirrorURLs), secret: true,
			help: "The mirror node's REST API, in place of the network's. The next in a list takes over on errors or a stale head."},
		{name: "CHAIN_ID", value: chainID(&c.ChainID),
			help: "The chain id, in place of the network's."},
		{name: "MIRROR_NODE_AUTH_HEADER", value: text(&c.MirrorAuth, "one line of text"), secret: true,
			help: "The Authorization header for every mirror node."},
		{name: "MIRROR_NODE_URL_HEADER_X_API_KEY", value: text(&c.MirrorAPIKey, "one line of text"), secret: true,
			help: "The x-api-key header for every mirror node."},
		{name: "MIRROR_NODE_TIMEOUT", value: duration(&c.MirrorTimeout, time.Millisecond), def: "10s",
			help: "How long one request to the mirror node may take."},
		{name: "MIRROR_NODE_RATE_LIMIT", value: count(&c.MirrorRateLimit, 0), def: "40",
			help: "Requests a second to the mirror node; 0 is no limit."},
		{name: "MIRROR_NODE_SETTLE_WINDOW", value: duration(&c.SettleWindow, 0), def: "2m",
			help: "How long after a block its logs may still appear."},
		{name: "MIRROR_NODE_MAX_HEAD_AGE", value: noting(&c.maxHeadAgeSet, duration(&c.maxHeadAge, 0)),
			help: "The age past which the newest block counts as an outage; 0 is no limit. Unset, it is 5m for chain ids 295 to 297, and else 0."},
		{name: "MIRROR_NODE_OUTAGE_LIMIT", value: duration(&c.OutageLimit, 0), def: "10m",
			help: "How long subscriptions wait for a mirror node, or for Redis, before they are aborted; 0 is for ever."},

		{name: "SERVER_HOST", value: host(&c.Host), def: "127.0.0.1",
			help: "The address to listen on."},
		{name: "RPC_WS_ENABLED", value: boolean(&c.Sockets), def: "true",
			help: "Serve JSON-RPC over WebSockets."},
		{name: "WEB_SOCKET_PORT", value: port(&c.SocketPort), def: "8546",
			help: "The port for WebSocket clients."},
		{name: "SSE_ENABLED", value: boolean(&c.SSE), def: "false",
			help: "Serve server-sent events under /sse/ on WEB_SOCKET_PORT. The demo does by default."},
		{name: "GRAPHQL_ENABLED", value: boolean(&c.GraphQL), def: "false",
			help: "Serve GraphQL at /graphql on WEB_SOCKET_PORT. The demo does by default."},
		{name: "RPC_HTTP_ENABLED", value: boolean(&c.HTTP), def: "false",
			help: "Serve JSON-RPC over HTTP."},
		{name: "SERVER_PORT", value: port(&c.HTTPPort), def: "7546",
			help: "The port for HTTP clients."},
		{name: "WEB_SOCKET_HTTP_PORT", value: port(&c.MetricsPort), def: "8547",
			help: "The port for metrics and health. Keep it private."},
		{name: "TRUSTED_PROXIES", value: prefixes(&c.TrustedProxies),
			help: "The proxies whose X-Forwarded-For is believed."},
		{name: "TLS_CERT_FILE", value: text(&c.TLSCertFile, "a path"),
			help: "A PEM certificate chain, which makes the clients' ports wss and https."},
		{name: "TLS_KEY_FILE", value: text(&c.TLSKeyFile, "a path"),
			help: "The certificate's PEM key."},
		{name: "WS_ALLOWED_ORIGINS", value: origins(&c.AllowedOrigins),
			help: "The web pages that may connect. Unset, any may."},

		{name: "RPC_UPSTREAM_URL", value: httpURL(&c.UpstreamURL), secret: true,
			help: "A JSON-RPC endpoint for the methods that the relay does not answer, such as eth_call."},
		{name: "RPC_UPSTREAM_TIMEOUT", value: duration(&c.UpstreamTimeout, time.Millisecond), def: "30s",
			help: "How long a call to that endpoint may take."},
		{name: "ETH_GET_LOGS_BLOCK_RANGE_LIMIT", value: count(&c.MaxLogBlocks, 0), def: "1000",
			help: "The most blocks in one eth_getLogs, unless its filter has one address; 0 is no limit."},
		{name: "REPLAY_MAX_BLOCKS", value: count(&c.MaxReplayBlocks, 0), def: "1296000",
			help: "How far back a subscription may start, about 30 days by default; 0 is no limit."},

		{name: "WS_POLLING_INTERVAL", value: duration(&c.PollInterval, time.Millisecond), def: "500ms",
			help: "The time between two ticks of the scheduler."},
		{name: "POLL_BATCH_SIZE", value: count(&c.PollBatchSize, 1), def: "20",
			help: "The most live feeds served in one tick."},
		{name: "POLL_MODE", value: oneOf(&c.PollMode, "auto", "shared", "per-subscription"), def: "auto",
			help: "One query for all log filters, one for each, or whichever takes fewer requests."},

		{name: "WS_INPUT_SIZE_LIMIT", value: size(&c.MaxMessageSize), def: "1MiB",
			help: "The largest message from a client."},
		{name: "WS_MAX_BACKLOG", value: size(&c.MaxBacklog), def: "16MiB",
			help: "How far a reader may fall behind before it is cut off."},
		{name: "WS_VALIDATE_ADDRESSES", value: boolean(&c.ValidateAddresses), def: "true",
			help: "Refuse a log filter whose address is neither a contract nor a token."},
		{name: "WS_CLOSE_ON_ABORT", value: boolean(&c.CloseOnAbort), def: "true",
			help: "Close a socket when the relay ends one of its subscriptions."},
		{name: "WS_PING_INTERVAL", value: duration(&c.PingInterval, 0), def: "30s",
			help: "The time between pings. A peer that misses two is dropped; 0 is no pings."},
		{name: "WS_MAX_INACTIVITY_TTL", value: duration(&c.IdleTTL, 0), def: "5m",
			help: "How long a socket may go with no subscription and no message; 0 is for ever."},

		{name: "LIMITS", value: oneOf(&c.Limits, "standard", "strict", "off"), def: "standard",
			help: "Picks the defaults of the limits below. Each can be set on its own, and 0 turns it off."},
		{name: "WS_MEMORY_LIMIT", value: sizeOrZero(&c.Memory), def: "512MiB", strict: "512MiB",
			help: "The memory that all clients together may make this relay hold."},
		{name: "WS_MEMORY_LIMIT_PER_IP", value: sizeOrZero(&c.MemoryPerIP), def: "64MiB", strict: "64MiB",
			help: "The memory that one IP may make this relay hold."},
		{name: "WS_SUBSCRIPTION_LIMIT_GLOBAL", value: count(&c.Subscriptions, 0), def: "100000", strict: "10",
			help: "Subscriptions in all."},
		{name: "WS_SUBSCRIPTION_LIMIT_PER_IP", value: count(&c.SubscriptionsPerIP, 0), def: "2000", strict: "1",
			help: "Subscriptions for one IP."},
		{name: "WS_SUBSCRIPTION_LIMIT", value: count(&c.SubscriptionsPerSocket, 0), def: "1000", strict: "1",
			help: "Subscriptions on one socket."},
		{name: "WS_SUBSCRIPTION_TTL", value: duration(&c.SubscriptionTTL, 0), def: "24h", strict: "5m",
			help: "The life of a subscription."},
		{name: "WS_CONNECTION_LIMIT", value: count(&c.Connections, 0), def: "10000", strict: "10",
			help: "Sockets in all."},
		{name: "WS_CONNECTION_LIMIT_PER_IP", value: count(&c.ConnectionsPerIP, 0), def: "100", strict: "10",
			help: "Sockets for one IP."},
		{name: "REPLAY_LIMIT_PER_IP", value: count(&c.ReplaysPerIP, 0), def: "1000", strict: "1",
			help: "Subscriptions of one IP that are catching up. Two of them read at a time."},
		{name: "WS_REQUEST_RATE_PER_IP", value: count(&c.RequestRate, 0), def: "200", strict: "10",
			help: "Requests a second from one IP, with bursts of twice that."},
		{name: "WS_REQUEST_MAX_WAIT", value: duration(&c.RequestMaxWait, 0), def: "10s", strict: "0", stays: true,
			help: "How long a request may wait its turn under that rate, or over HTTP for a connection. LIMITS=off keeps the default."},
		{name: "WS_BATCH_REQUESTS_MAX_SIZE", value: count(&c.MaxBatchSize, 0), def: "1000", strict: "10", stays: true,
			help: "The most requests in a batch; 0 is no limit. LIMITS=off keeps the default."},
		{name: "STORED_SUBSCRIPTION_LIMIT", value: count(&c.Stored, 0), def: "100000", strict: "100",
			help: "Stored subscriptions in all."},
		{name: "STORED_SUBSCRIPTION_LIMIT_PER_USER", value: count(&c.StoredPerUser, 0), def: "100", strict: "10",
			help: "Stored subscriptions of one user."},
		{name: "STORED_SUBSCRIPTION_LIMIT_PER_IP", value: count(&c.StoredPerIP, 0), def: "1000", strict: "10",
			help: "Stored subscriptions made from one IP."},

		{name: "STORED_SUBSCRIPTION_MAX_SIZE", value: size(&c.StoredSize), def: "16KiB",
			help: "The size of a stored subscription's filters, as JSON."},
		{name: "STORED_SUBSCRIPTION_TTL", value: duration(&c.StoredTTL, 0), def: "30d",
			help: "How long a stored subscription is kept without being opened; 0 is for ever."},
		{name: "DATA_DIR", value: text(&c.DataDir, "a path"), def: "data",
			help: "The folder for stored subscriptions, unless Redis keeps them. The first one makes it."},

		{name: "RESOURCES_FILE", value: text(&c.ResourcesFile, "a path"),
			help: "A YAML file of the operator's own resource types."},

		{name: "AUTH_JWT_SECRET", value: text(&c.JWTSecret, "one line of text"), secret: true,
			help: "The secret of HS256 tokens. Use 32 random bytes or more."},
		{name: "AUTH_JWKS_URL", value: httpURL(&c.JWKSURL), secret: true,
			help: "The key set of tokens that are signed with RSA, ECDSA or EdDSA."},
		{name: "AUTH_ISSUER", value: text(&c.JWTIssuer, "one line of text"),
			help: "The iss that a token must have."},
		{name: "AUTH_AUDIENCE", value: text(&c.JWTAudience, "one line of text"),
			help: "The aud that a token must have."},
		{name: "AUTH_REQUIRED", value: boolean(&c.AuthRequired), def: "false",
			help: "Refuse subscriptions and reads to clients without a token."},
		{name: "ADMIN_TOKEN", value: text(&c.AdminToken, "one line of text"), secret: true,
			help: "The bearer token of /v1 on the metrics port. Unset, there is no /v1."},

		{name: "REDIS_URL", value: text(&c.RedisURL, "a redis:// or rediss:// URL"), secret: true,
			help: "The Redis through which relays act as one: a server, Sentinel or Cluster."},
		{name: "REDIS_ENABLED", value: boolean(&c.RedisEnabled), def: "true",
			help: "Use REDIS_URL if it is set."},
		{name: "REDIS_PASSWORD", value: text(&c.RedisPassword, "one line of text"), secret: true,
			help: "The password of the Redis servers that hold data, in place of the URL's."},
		{name: "REDIS_KEY_PREFIX", value: name(&c.RedisPrefix), def: "subrelay",
			help: "The start of every key in Redis. The chain id follows it."},

		{name: "LOG_LEVEL", value: logLevel(&c.LogLevel), def: "info",
			help: "The least severe level that is logged."},
		{name: "LOG_FORMAT", value: oneOf(&c.LogFormat, "text", "json"), def: "text",
			help: "The form of the log, which goes to standard error."},
		{name: "PPROF_ENABLED", value: boolean(&c.Profiling), def: "false",
			help: "Serve Go's profiles under /debug/pprof/ on the metrics port."},
	}
}

func (s setting) flag() string {
	return strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(s.name, "HEDERA_"), "_", "-"))
}

// fallback returns the default under the given LIMITS.
func (s setting) fallback(limits string) string {
	switch {
	case s.strict != "" && limits == "strict":
		return s.strict
	case s.strict != "" && limits == "off" && !s.stays:
		return "0"
	}
	return s.def
}

func (s setting) refuse(text string) error {
	shown := fmt.Sprintf("%.60q", text)
	if s.secret {
		shown = "the value"
	}
	return fmt.Errorf("%s (--%s): %s is not allowed; want %s", s.name, s.flag(), shown, s.value.allowed)
}
