package auth

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/MicahParks/jwkset"
	"github.com/golang-jwt/jwt/v5"
)

type key struct {
	crypto.Signer
	jwkset.JWKMetadataOptions
	method jwt.SigningMethod
}

func newKey(t *testing.T, id string, method jwt.SigningMethod) key {
	k := key{JWKMetadataOptions: jwkset.JWKMetadataOptions{KID: id}, method: method}
	var err error
	switch method := method.(type) {
	case *jwt.SigningMethodECDSA:
		k.Signer, err = ecdsa.GenerateKey(map[int]elliptic.Curve{256: elliptic.P256(), 384: elliptic.P384(), 521: elliptic.P521()}[method.CurveBits], rand.Reader)
	case *jwt.SigningMethodEd25519:
		_, k.Signer, err = ed25519.GenerateKey(rand.Reader)
	default:
		k.Signer, err = rsa.GenerateKey(rand.Reader, 2048)
	}
	if err != nil {
		t.Fatal(err)
	}
	return k
}

func (k key) token(t *testing.T) string {
	token := jwt.NewWithClaims(k.method, claimsWith(nil))
	if k.KID != "" {
		token.Header["kid"] = k.KID
	}
	return sign(t, token, k.Signer)
}

func (k key) MarshalJSON() ([]byte, error) {
	public, err := jwkset.NewJWKFromKey(k.Public(), jwkset.JWKOptions{Metadata: k.JWKMetadataOptions})
	if err != nil {
		return nil, err
	}
	return json.Marshal(public.Marshal())
}

// issuer serves a key set, with some delay, to a verifier in a synctest bubble.
type issuer struct {
	body    atomic.Pointer[string] // nil while it is down
	fetches atomic.Int32
}

func (i *issuer) publish(t *testing.T, keys ...any) {
	body, err := json.Marshal(map[string]any{"keys": keys})
	if err != nil {
		t.Fatal(err)
	}
	i.body.Store(new(string(body)))
}

func (i *issuer) RoundTrip(*http.Request) (*http.Response, error) {
	i.fetches.Add(1)
	body := i.body.Load()
	time.Sleep(100 * time.Millisecond)
	if body == nil {
		return nil, errors.New("connection refused")
	}
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(*body))}, nil
}

// withIssuer runs a test on a verifier that has fetched the keys.
func withIssuer(t *testing.T, keys []any, test func(*testing.T, *issuer, *Verifier)) {
	synctest.Test(t, func(t *testing.T) {
		i := new(issuer)
		if keys != nil {
			i.publish(t, keys...)
		}
		v := newVerifier(t, Config{Keys: &url.URL{Scheme: "https", Host: "issuer.invalid"}, Transport: i})
		time.Sleep(time.Minute)
		test(t, i, v)
	})
}

func TestAlgorithms(t *testing.T) {
	var keys []any
	rsaKey := newKey(t, "rsa", jwt.SigningMethodRS256)
	for name := range strings.FieldsSeq("RS256 RS384 RS512 PS256 PS384 PS512") {
		rsaKey.method = jwt.GetSigningMethod(name)
		keys = append(keys, rsaKey)
	}
	for name := range strings.FieldsSeq("ES256 ES384 ES512 EdDSA") {
		keys = append(keys, newKey(t, name, jwt.GetSigningMethod(name)))
	}
	withIssuer(t, keys, func(t *testing.T, i *issuer, v *Verifier) {
		for _, k := range keys {
			k := k.(key)
			expectVerdict(t, v, k.token(t), "")
			k.KID = ""
			expectVerdict(t, v, k.token(t), "")
		}
		if n := i.fetches.Load(); n != 1 {
			t.Errorf("%d fetches for known keys", n)
		}
	})
}

func TestKeysServeOnlyTheirPurpose(t *testing.T) {
	good, encrypting := newKey(t, "good", jwt.SigningMethodRS256), newKey(t, "enc", jwt.SigningMethodES256)
	good.ALG, encrypting.USE = jwkset.AlgRS256, jwkset.UseEnc
	unreadable := []any{7, map[string]string{"kty": "new"}, map[string]string{"kty": "RSA", "n": "!"}, map[string]string{"kty": "oct", "k": "c2VjcmV0"}}
	withIssuer(t, append(unreadable, good, encrypting), func(t *testing.T, _ *issuer, v *Verifier) {
		expectVerdict(t, v, good.token(t), "")
		expectVerdict(t, v, encrypting.token(t), "not known")
		expectVerdict(t, v, newKey(t, "good", jwt.SigningMethodRS256).token(t), "wrong signature")
		good.method = jwt.SigningMethodPS256
		expectVerdict(t, v, good.token(t), "not known")
		for _, secret := range []string{"", "secret"} {
			expectVerdict(t, v, sign(t, jwt.NewWithClaims(jwt.SigningMethodHS256, claimsWith(nil)), []byte(secret)), "wrong signature or algorithm")
		}
	})
}

func TestCrowdSharesAFetchAfterRotation(t *testing.T) {
	old, next := newKey(t, "old", jwt.SigningMethodEdDSA), newKey(t, "next", jwt.SigningMethodEdDSA)
	withIssuer(t, []any{old}, func(t *testing.T, i *issuer, v *Verifier) {
		i.publish(t, next)
		var crowd sync.WaitGroup
		for range 50 {
			crowd.Go(func() { expectVerdict(t, v, next.token(t), "") })
		}
		crowd.Wait()
		if i.fetches.Load() != 2 {
			t.Errorf("%d fetches, want the first and one more", i.fetches.Load())
		}
		expectVerdict(t, v, old.token(t), "not known")
	})
}

func TestUnknownKeysCannotFloodTheIssuer(t *testing.T) {
	stranger := newKey(t, "stranger", jwt.SigningMethodEdDSA).token(t)
	withIssuer(t, []any{}, func(t *testing.T, i *issuer, v *Verifier) {
		var crowd sync.WaitGroup
		for range 100 {
			crowd.Go(func() { expectVerdict(t, v, stranger, "not known") })
			time.Sleep(fetchGap / 20)
		}
		crowd.Wait()
		if i.fetches.Load() > 1+6 {
			t.Errorf("%d fetches in five gaps", i.fetches.Load())
		}
	})
}

func TestWithdrawnKeyStopsWorking(t *testing.T) {
	k := newKey(t, "k", jwt.SigningMethodEdDSA)
	withIssuer(t, []any{k}, func(t *testing.T, i *issuer, v *Verifier) {
		i.publish(t, newKey(t, "other", jwt.SigningMethodEdDSA))
		expectVerdict(t, v, k.token(t), "")
		time.Sleep(refreshKeys)
		expectVerdict(t, v, k.token(t), "not known")
	})
}

func TestKnownKeysOutlastAnOutage(t *testing.T) {
	known, unknown := newKey(t, "known", jwt.SigningMethodEdDSA), newKey(t, "unknown", jwt.SigningMethodEdDSA)
	withIssuer(t, []any{known}, func(t *testing.T, i *issuer, v *Verifier) {
		for _, body := range []*string{nil, new("<html>"), new("{}"), new(strings.Repeat(" ", maxKeysSize) + `{"keys":[]}`)} {
			i.body.Store(body)
			expectVerdict(t, v, unknown.token(t), ErrNoKeys.Error())
			expectVerdict(t, v, known.token(t), "")
		}
	})
}

func TestIssuerMayStartLate(t *testing.T) {
	k := newKey(t, "", jwt.SigningMethodEdDSA)
	withIssuer(t, nil, func(t *testing.T, i *issuer, v *Verifier) {
		expectVerdict(t, v, k.token(t), ErrNoKeys.Error())
		i.publish(t, k)
		expectVerdict(t, v, k.token(t), "")
	})
}

func TestCertificateMembersAreIgnored(t *testing.T) {
	k := newKey(t, "k", jwt.SigningMethodRS256)
	hexDigest := base64.RawURLEncoding.EncodeToString([]byte(strings.Repeat("A1", 20)))
	for name, value := range map[string]any{"x5t": hexDigest, "x5t#S256": hexDigest, "x5c": []string{"no certificate"}, "x5u": 7} {
		var members map[string]any
		encoded, err := k.MarshalJSON()
		if err := errors.Join(err, json.Unmarshal(encoded, &members)); err != nil {
			t.Fatal(err)
		}
		members[name] = value
		withIssuer(t, []any{members}, func(t *testing.T, _ *issuer, v *Verifier) { expectVerdict(t, v, k.token(t), "") })
	}
}

func TestASkippedKeyIsWarnedOfOnce(t *testing.T) {
	encrypting := newKey(t, "enc", jwt.SigningMethodES256)
	encrypting.USE = jwkset.UseEnc
	synctest.Test(t, func(t *testing.T) {
		i, log := new(issuer), new(strings.Builder)
		i.publish(t, newKey(t, "good", jwt.SigningMethodEdDSA), encrypting, map[string]string{"kid": "odd", "kty": "new"})
		set := &keySet{url: "https://issuer.invalid", client: &http.Client{Transport: i}, log: slog.New(slog.NewTextHandler(log, nil))}
		for range 2 {
			if keys, err := set.fetch(t.Context()); len(keys) != 1 || err != nil {
				t.Fatalf("got %d keys and %v", len(keys), err)
			}
		}
		if text := log.String(); strings.Count(text, "WARN") != 2 || !strings.Contains(text, "kid=enc") || !strings.Contains(text, "kid=odd") {
			t.Errorf("logged:\n%s", text)
		}
	})
}
