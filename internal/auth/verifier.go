package auth

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"github.com/golang-jwt/jwt/v5"
)

const (
	maxTokenLength = 16 << 10
	maxNameLength  = 256
	lastYear       = 9999 // that RFC 3339 can write
)

// Config says which tokens are valid. It needs a secret, a key set or both.
type Config struct {
	Secret           string   // for HS256
	Keys             *url.URL // a JWKS, for the public-key algorithms
	Issuer, Audience string   // checked if set
	Log              *slog.Logger

	Transport http.RoundTripper // to the key set; nil is the default one
}

// Verifier checks tokens.
type Verifier struct {
	parser *jwt.Parser
	secret []byte
	keys   *keySet
}

// NewVerifier returns a verifier, which keeps its keys fresh until ctx ends. A
// key set that cannot be fetched yet is logged, and asked for again.
func NewVerifier(ctx context.Context, cfg Config) (*Verifier, error) {
	if cfg.Secret == "" && cfg.Keys == nil {
		return nil, errors.New("tokens need a secret or a key set")
	}
	v := &Verifier{secret: []byte(cfg.Secret)}
	var algorithms []string
	if cfg.Secret != "" {
		algorithms = append(algorithms, "HS256")
	}
	if cfg.Keys != nil {
		algorithms = append(algorithms, strings.Fields("RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 EdDSA")...)
		v.keys = followKeys(ctx, cfg)
	}
	options := []jwt.ParserOption{jwt.WithValidMethods(algorithms), jwt.WithJSONNumber(), jwt.WithIssuer(cfg.Issuer)}
	if cfg.Audience != "" {
		options = append(options, jwt.WithAudience(cfg.Audience))
	}
	v.parser = jwt.NewParser(options...)
	return v, nil
}

// Verify returns the identity in a token. Its errors repeat nothing of the token.
func (v *Verifier) Verify(ctx context.Context, token string) (*Identity, error) {
	if len(token) > maxTokenLength {
		return nil, fmt.Errorf("the token is over %d bytes", maxTokenLength)
	}
	claims := jwt.MapClaims{}
	_, err := v.parser.ParseWithClaims(token, claims, func(t *jwt.Token) (any, error) {
		if t.Method == jwt.SigningMethodHS256 {
			return v.secret, nil
		}
		return v.keys.keysFor(ctx, t)
	})
	if err != nil {
		return nil, explain(err)
	}
	return identityOf(claims)
}

func explain(err error) error {
	if errors.Is(err, ErrNoKeys) {
		return ErrNoKeys
	}
	for _, known := range []struct {
		cause error
		text  string
	}{
		{jwt.ErrTokenMalformed, "is not a JWT"},
		{jwt.ErrTokenSignatureInvalid, "has a wrong signature or algorithm"},
		{jwt.ErrTokenUnverifiable, "names a key or an algorithm that is not known"},
		{jwt.ErrTokenExpired, "has expired"},
		{jwt.ErrTokenNotValidYet, "is not valid yet"},
		{jwt.ErrTokenInvalidIssuer, "has the wrong issuer"},
		{jwt.ErrTokenInvalidAudience, "has the wrong audience"},
		{jwt.ErrTokenRequiredClaimMissing, "lacks its issuer or audience"},
	} {
		if errors.Is(err, known.cause) {
			return errors.New("the token " + known.text)
		}
	}
	return errors.New("the token has a malformed claim")
}

func identityOf(claims jwt.MapClaims) (*Identity, error) {
	i := &Identity{Roles: []string{}, Claims: claims}
	if i.ID, _ = claims["sub"].(string); i.ID == "" || len(i.ID) > maxNameLength {
		return nil, fmt.Errorf("the token needs a sub of 1 to %d bytes", maxNameLength)
	}
	// A group that was ignored would put its user in the place of another.
	var ok bool
	if i.Group, ok = claims["group"].(string); (!ok && claims["group"] != nil) || len(i.Group) > maxNameLength {
		return nil, fmt.Errorf("the token's group must be a string of at most %d bytes", maxNameLength)
	}
	roles, ok := claims["roles"].([]any)
	if !ok {
		roles = []any{claims["roles"]}
	}
	for _, role := range roles {
		if name, ok := role.(string); ok {
			i.Roles = append(i.Roles, name)
		}
	}
	if expires, _ := claims.GetExpirationTime(); expires != nil { // the parser has checked it
		i.Expires = expires.UTC()
	}
	if i.Expires.Year() > lastYear {
		return nil, errors.New("the token's exp is too far off: want seconds since 1970")
	}
	return i, nil
}
