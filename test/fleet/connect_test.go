package fleet

import (
	"net/url"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/redistest"
	"subrelay/test/harness"
)

// password needs percent-encoding in a URL. No output may hold its secret part.
const (
	secret   = "hunter2"
	password = "p@ss/" + secret
)

func expectNoSecret(t *testing.T, p *harness.Process) {
	t.Helper()
	if strings.Contains(p.Output(), secret) {
		t.Errorf("the output shows the password:\n%s", p.Output())
	}
}

func TestSentinelAndCluster(t *testing.T) {
	t.Parallel()
	secure, trusted := redistest.TLS(t)
	sentinel := func(t *testing.T, args ...string) redistest.Replicated {
		return redistest.StartSentinel(t, password, args...)
	}
	cluster := func(t *testing.T, args ...string) redistest.Replicated {
		return redistest.StartCluster(t, password, leaseKey, args...)
	}
	for name, c := range map[string]struct {
		start func(*testing.T, ...string) redistest.Replicated
		args  []string
	}{
		"Sentinel": {sentinel, nil}, "Sentinel with TLS": {sentinel, secure},
		"Cluster": {cluster, nil}, "Cluster with TLS": {cluster, secure},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f, redis := newFleet(t), c.start(t, c.args...)
			f.grow(3, "REDIS_URL="+redis.URL, "REDIS_PASSWORD="+password, "SSL_CERT_FILE="+trusted, "LOG_LEVEL=debug", global+"=25")
			tr := f.startTraffic()
			room := 25 - len(tr.streams)
			f.awaitWhole()
			tr.expectCost(tr.flow, f.relays...)
			f.awaitRoom(room, global, f.relays...)

			survive(tr, func(*traffic) {
				redis.Master.Kill()
				redis.Replica.Await("role:master", "INFO", "replication")
			})
			f.awaitRoom(room, global, f.relays...)
			for _, relay := range f.relays {
				expectNoSecret(t, relay.Process)
			}
		})
	}
}

func TestTLSAndPasswords(t *testing.T) {
	t.Parallel()
	args, cert := redistest.TLS(t)
	redis, encrypted := redistest.Start(t, "--requirepass", password), redistest.Start(t, append(args, "--requirepass", password)...)
	encrypted.Do("ACL", "SETUSER", "relay", "on", ">other "+secret, "~subrelay:*", "+@all", "-@dangerous")
	at := func(scheme, user, password, host string) string {
		return "REDIS_URL=" + (&url.URL{Scheme: scheme, User: url.UserPassword(user, password), Host: host}).String()
	}
	secure, trust := encrypted.Addr, "SSL_CERT_FILE="+cert

	for name, c := range map[string]struct {
		settings []string
		says     string
	}{
		"a password in the URL": {[]string{at("redis", "", password, redis.Addr)}, `"leading":true`},
		"REDIS_PASSWORD wins":   {[]string{at("redis", "", "wrong", redis.Addr), "REDIS_PASSWORD=" + password}, `"leading":true`},
		"TLS and a user":        {[]string{at("rediss", "relay", "other "+secret, secure), trust}, `"leading":true`},
		"no password":           {[]string{"REDIS_URL=" + redis.URL}, "not answering.*(NOAUTH|unauthenticated)"},
		"a wrong password":      {[]string{at("redis", "", secret, redis.Addr)}, "not answering.*WRONGPASS"},
		"an unknown CA":         {[]string{at("rediss", "", password, secure)}, "not answering.*certificate"},
	} {
		t.Run(name, func(t *testing.T) {
			relay := newFleet(t).serve(append(c.settings, "LOG_LEVEL=debug")...)
			relay.Await(c.says)
			relay.Dial(t).Subscribe("logs")
			relay.Stop()
			expectNoSecret(t, relay.Process)
		})
	}
}

func TestABadURLStopsStartUp(t *testing.T) {
	t.Parallel()
	mirror, addr := harness.NewMirror(t), redistest.Start(t).Addr
	for address, says := range map[string]string{
		addr:                        "not a URL",
		"http://" + addr:            "want the scheme redis or rediss",
		"redis+ring://" + addr:      "+sentinel or +cluster",
		"redis://":                  "want a host",
		"redis://" + addr + "/zero": "database number",
		"redis://" + addr + "?a=b":  "unexpected option",
		"redis+sentinel://" + addr:  "master_name",
		"redis+sentinel://" + addr + "?master_name=main&route_randomly=true": "replicas",
		"redis://:" + password + "@" + addr:                                  "percent-encoding",
		"redis://:12?" + secret + "@" + addr:                                 "percent-encoding",
		"redis://:%" + secret + "@" + addr:                                   "percent-encoding",
	} {
		p := harness.Command(t, []string{"serve"}, "MIRROR_NODE_URL="+mirror.URL, "CHAIN_ID=1", "REDIS_URL="+address)
		if code := p.Wait(); code != 2 || !strings.Contains(p.Output(), "REDIS_URL: ") || !strings.Contains(p.Output(), says) {
			t.Errorf("%s: exit code %d and %q, want 2 and %q", address, code, p.Output(), says)
		}
		expectNoSecret(t, p)
	}
}

func TestRedisCanBeSwitchedOff(t *testing.T) {
	t.Parallel()
	f, redis := newFleet(t), redistest.Start(t)
	f.grow(2, "REDIS_URL="+redis.URL, "REDIS_ENABLED=false", global+"=1")
	subscribeEach(t, f.relays, "logs")
	f.awaitEach(0, enabled)
	if keys := redis.Do("DBSIZE"); keys != int64(0) {
		t.Errorf("Redis has %v keys", keys)
	}
}

func TestNetworksShareARedis(t *testing.T) {
	t.Parallel()
	redis := redistest.Start(t)
	networks := map[string]string{"subrelay:298:": "CHAIN_ID=298", "subrelay:296:": "CHAIN_ID=296", "other:298:": "REDIS_KEY_PREFIX=other"}
	subs := map[*fleet][]*harness.Subscription{}
	for _, setting := range networks {
		f := newFleet(t)
		f.grow(2, "REDIS_URL="+redis.URL, setting, global+"=2")
		subs[f] = subscribeEach(t, f.relays, "logs")
	}
	for f := range subs {
		f.awaitWhole()
		block := f.mirror.MineLogs(simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, 5))
		for _, sub := range subs[f] {
			sub.ExpectLogs(block.Logs...)
		}
	}
	for _, key := range redis.Do("KEYS", "*").([]any) {
		if parts := strings.SplitAfter(key.(string), ":"); len(parts) < 3 || networks[parts[0]+parts[1]] == "" {
			t.Errorf("the key %s belongs to no network", key)
		}
	}
}
