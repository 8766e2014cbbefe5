package auth

import (
	"encoding/json"
	"log/slog"
	"maps"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

const secret = "a secret that only the tests know"

func newVerifier(t *testing.T, cfg Config) *Verifier {
	t.Helper()
	if cfg.Log == nil {
		cfg.Log = slog.New(slog.DiscardHandler)
	}
	v, err := NewVerifier(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func sign(t *testing.T, token *jwt.Token, key any) string {
	t.Helper()
	signed, err := token.SignedString(key)
	if err != nil {
		t.Fatal(err)
	}
	return signed
}

// claimsWith returns alice's claims with some changed, or dropped for nil.
func claimsWith(changes jwt.MapClaims) jwt.MapClaims {
	claims := jwt.MapClaims{"sub": "alice", "iss": "issuer", "aud": "relay"}
	maps.Copy(claims, changes)
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	return claims
}

func hs256(t *testing.T, changes jwt.MapClaims) string {
	return sign(t, jwt.NewWithClaims(jwt.SigningMethodHS256, claimsWith(changes)), []byte(secret))
}

// expectVerdict expects a token to be refused with some words, or accepted for "".
func expectVerdict(t *testing.T, v *Verifier, token, want string) {
	t.Helper()
	switch identity, err := v.Verify(t.Context(), token); {
	case want == "" && err != nil:
		t.Errorf("refused: %v", err)
	case want != "" && (err == nil || identity != nil || !strings.Contains(err.Error(), want)):
		t.Errorf("got %+v, %v; want a refusal with %q", identity, err, want)
	}
}

func TestIdentity(t *testing.T) {
	v := newVerifier(t, Config{Secret: secret, Issuer: "issuer", Audience: "relay"})
	for _, c := range []struct {
		claims jwt.MapClaims
		want   string
	}{
		{nil, `{"user":"alice","roles":[]}`},
		{jwt.MapClaims{"aud": []string{"other", "relay"}}, `{"user":"alice","roles":[]}`},
		{jwt.MapClaims{"group": "acme"}, `{"user":"alice","group":"acme","roles":[]}`},
		{jwt.MapClaims{"roles": "admin"}, `{"user":"alice","roles":["admin"]}`},
		{jwt.MapClaims{"roles": []any{"a", 7, "b"}}, `{"user":"alice","roles":["a","b"]}`},
		{jwt.MapClaims{"exp": 32503680000}, `{"user":"alice","roles":[],"expiresAt":"3000-01-01T00:00:00Z"}`},
	} {
		identity, err := v.Verify(t.Context(), hs256(t, c.claims))
		if got, _ := json.Marshal(identity); string(got) != c.want {
			t.Errorf("%v: got %s, %v; want %s", c.claims, got, err, c.want)
		}
	}
}

func TestRefusals(t *testing.T) {
	v := newVerifier(t, Config{Secret: secret, Issuer: "issuer", Audience: "relay"})
	signed := func(method jwt.SigningMethod, key any) string {
		return sign(t, jwt.NewWithClaims(method, claimsWith(nil)), key)
	}
	good, bobs := strings.Split(hs256(t, nil), "."), strings.Split(hs256(t, jwt.MapClaims{"sub": "bob"}), ".")
	now := time.Now()
	for name, c := range map[string]struct{ token, want string }{
		"empty":           {"", "not a JWT"},
		"text":            {"a.b.c", "not a JWT"},
		"huge":            {hs256(t, jwt.MapClaims{"more": strings.Repeat("x", maxTokenLength)}), "over 16384 bytes"},
		"unsigned":        {signed(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType), "wrong signature or algorithm"},
		"no signature":    {good[0] + "." + good[1] + ".", "wrong signature"},
		"other claims":    {good[0] + "." + bobs[1] + "." + good[2], "wrong signature"},
		"other secret":    {signed(jwt.SigningMethodHS256, []byte("another")), "wrong signature"},
		"HS512":           {signed(jwt.SigningMethodHS512, []byte(secret)), "wrong signature or algorithm"},
		"ES256":           {newKey(t, "k", jwt.SigningMethodES256).token(t), "wrong signature or algorithm"},
		"expired":         {hs256(t, jwt.MapClaims{"exp": now.Unix() - 1}), "has expired"},
		"exp of 0":        {hs256(t, jwt.MapClaims{"exp": 0}), "has expired"},
		"exp in words":    {hs256(t, jwt.MapClaims{"exp": "soon"}), "malformed claim"},
		"exp in ms":       {hs256(t, jwt.MapClaims{"exp": now.UnixMilli()}), "seconds since 1970"},
		"early":           {hs256(t, jwt.MapClaims{"nbf": now.Unix() + 3600}), "not valid yet"},
		"other issuer":    {hs256(t, jwt.MapClaims{"iss": "other"}), "wrong issuer"},
		"no issuer":       {hs256(t, jwt.MapClaims{"iss": nil}), "lacks its issuer"},
		"other audience":  {hs256(t, jwt.MapClaims{"aud": "other"}), "wrong audience"},
		"no audience":     {hs256(t, jwt.MapClaims{"aud": nil}), "lacks its issuer or audience"},
		"no sub":          {hs256(t, jwt.MapClaims{"sub": nil}), "needs a sub"},
		"numeric sub":     {hs256(t, jwt.MapClaims{"sub": 7}), "needs a sub"},
		"long sub":        {hs256(t, jwt.MapClaims{"sub": strings.Repeat("x", 257)}), "needs a sub"},
		"a list of group": {hs256(t, jwt.MapClaims{"group": []string{"acme"}}), "group must be a string"},
	} {
		t.Run(name, func(t *testing.T) { expectVerdict(t, v, c.token, c.want) })
	}
}

func TestIssuerAndAudienceAreOptional(t *testing.T) {
	v := newVerifier(t, Config{Secret: secret})
	expectVerdict(t, v, hs256(t, nil), "")
	expectVerdict(t, v, hs256(t, jwt.MapClaims{"iss": nil, "aud": nil}), "")
}

func TestVerifierNeedsAKey(t *testing.T) {
	if _, err := NewVerifier(t.Context(), Config{}); err == nil {
		t.Error("got a verifier")
	}
}

func TestClaim(t *testing.T) {
	identity := Identity{Claims: map[string]any{"a": map[string]any{"b": "nested"}, "https://example.com/x": "namespaced"}}
	for name, want := range map[string]any{"a.b": "nested", "https://example.com/x": "namespaced", "a.c": nil, "a.b.c": nil, "": nil} {
		if got := identity.Claim(name); !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %v, want %v", name, got, want)
		}
	}
}
