package identity_test

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"subrelay/test/harness"
)

func sign(t *testing.T, token *jwt.Token, key any) string {
	signed, err := token.SignedString(key)
	if err != nil {
		t.Fatal(err)
	}
	return signed
}

func TestTokensAreCheckedAndNeverLogged(t *testing.T) {
	t.Parallel()
	const adminToken = "only-for-back-ends"
	_, relay := serve(t, "AUTH_ISSUER=us", "AUTH_AUDIENCE=relay", "LOG_LEVEL=debug", "ADMIN_TOKEN="+adminToken)
	claims := jwt.MapClaims{"sub": "alice", "iss": "us", "aud": "relay"}
	with := func(changes object) string {
		all := maps.Clone(claims)
		maps.Copy(all, changes)
		return harness.Token(t, "alice", all)
	}
	good := with(object{"group": "acme", "roles": []string{"trader"}, "exp": 32503680000})
	bad := map[string]string{
		sign(t, jwt.NewWithClaims(jwt.SigningMethodNone, claims), jwt.UnsafeAllowNoneSignatureType): "signature or algorithm",
		sign(t, jwt.NewWithClaims(jwt.SigningMethodHS256, claims), []byte("another secret")):        "signature or algorithm",
		sign(t, jwt.NewWithClaims(jwt.SigningMethodHS384, claims), []byte(harness.Secret)):          "signature or algorithm",

		with(object{"exp": 1}):      "expired",
		with(object{"iss": "them"}): "issuer",
		with(object{"aud": "them"}): "audience",
		"an-opaque-api-key":         "not a JWT",
	}

	expectAccepted(t, relay, good)
	const want = `{"user":"alice","group":"acme","roles":["trader"],"expiresAt":"3000-01-01T00:00:00Z"}`
	if reply := relay.Dial(t).Call("relay_authenticate", good); string(reply.Result) != want {
		t.Errorf("got %s, want %s", reply.Text, want)
	}
	secrets := good + "." + harness.Secret + "." + adminToken
	for token, words := range bad {
		expectRefused(t, relay, token, http.StatusUnauthorized, harness.CodeUnauthorized, words)
		secrets += "." + token
	}

	// Tokens in the wrong places, and the id that is an anonymous record's key.
	client := relay.Dial(t)
	record := store(t, client)
	client.Subscribe("stored", record).Unsubscribe()
	client.Call("relay_authenticate", object{"token": good})
	client.Send(`{"method":"relay_authenticate","params":["` + good)
	client.Next()
	relay.Post(harness.Request(1, "relay_authenticate", good))
	for _, token := range []string{good, adminToken} {
		harness.Fetch(t, nil, http.MethodPost, relay.MetricsURL+"/v1/stored/search", "{}", bearer(token))
	}
	_, metrics := relay.Get("/metrics")
	relay.Stop()
	for part := range strings.SplitSeq(secrets+"."+record["id"].(string), ".") {
		if part != "" && strings.Contains(relay.Output()+metrics, part) {
			t.Errorf("the log or the metrics have %q", part)
		}
	}
}

func TestIdentityIsOffByDefault(t *testing.T) {
	t.Parallel()
	_, relay := serve(t, "AUTH_JWT_SECRET=")
	token := harness.Token(t, "alice", nil)
	client := relay.Dial(t, bearer(token)) // which may be meant for a proxy
	client.Subscribe("stored", store(t, client))
	expectError(t, client.Call("relay_listSubscriptions"), harness.CodeUnauthorized, "")
	expectError(t, client.Call("relay_authenticate", token), harness.CodeUnauthorized, "AUTH_JWT_SECRET")
}

// issuer serves a key set of one key, or fails while it has none.
type issuer struct{ key atomic.Pointer[object] }

func (i *issuer) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	if key := i.key.Load(); key != nil {
		_ = json.NewEncoder(w).Encode(object{"keys": []object{*key}}) // the relay may have gone
	} else {
		w.WriteHeader(http.StatusBadGateway)
	}
}

// rotate publishes a new key, and returns a token that it has signed.
func (i *issuer) rotate(t *testing.T, id string) string {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		t.Fatal(err)
	}
	i.key.Store(&object{"kty": "OKP", "crv": "Ed25519", "kid": id, "x": base64.RawURLEncoding.EncodeToString(public)})
	token := jwt.NewWithClaims(jwt.SigningMethodEdDSA, jwt.MapClaims{"sub": "alice"})
	token.Header["kid"] = id
	return sign(t, token, private)
}

func serveIssuer(t *testing.T, i *issuer) (url string) {
	server := httptest.NewServer(i)
	t.Cleanup(server.Close)
	return server.URL
}

func TestKeyRotation(t *testing.T) {
	t.Parallel()
	keys := new(issuer)
	old := keys.rotate(t, "old")
	_, relay := serve(t, "AUTH_JWKS_URL="+serveIssuer(t, keys))
	expectAccepted(t, relay, old)
	expectAccepted(t, relay, harness.Token(t, "bob", nil)) // the secret works beside the keys

	next := keys.rotate(t, "next")
	relay.DialTogether(t, 8, func(int) string { return bearer(next) })
	expectRefused(t, relay, old, http.StatusUnauthorized, harness.CodeUnauthorized, "not known")
}

func TestKeySetDown(t *testing.T) {
	t.Parallel()
	keys := new(issuer)
	mirror, relay := serve(t, "AUTH_JWT_SECRET=", "LOG_LEVEL=debug", "AUTH_JWKS_URL="+serveIssuer(t, keys)+"/?key=in-the-url")
	expectRefused(t, relay, new(issuer).rotate(t, "any"), http.StatusServiceUnavailable, harness.CodeNoAnswer, "cannot fetch the keys")
	heads := relay.Dial(t).Subscribe("newHeads")
	mirror.Mine()
	heads.Next()

	expectAccepted(t, relay, keys.rotate(t, "first"))
	expectRefused(t, relay, harness.Token(t, "alice", nil), http.StatusUnauthorized, harness.CodeUnauthorized, "algorithm")
	relay.Await("could not fetch AUTH_JWKS_URL.*status 502")
	if strings.Contains(relay.Output(), "in-the-url") {
		t.Error("the log has the URL's key")
	}
}
