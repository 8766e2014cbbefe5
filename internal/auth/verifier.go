package auth

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"time"

	"github.com/MicahParks/keyfunc/v3"
	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/time/rate"

	"subrelay/internal/rest"
)

const (
	maxTokenLength = 16 << 10
	maxNameLength  = 256

	// The key set is fetched again on a schedule, and when a token names a key
	// that is not in it, though not as often as clients could ask for.
	refreshKeys   = 10 * time.Minute
	unknownKeyGap = 2 * time.Second
	keysTimeout   = 3 * time.Second
)

// Config says which tokens are valid. It needs a secret, a key set or both.
type Config struct {
	Secret           string   // for HS256
	Keys             *url.URL // a JWKS, for the public-key algorithms
	Issuer, Audience string   // checked if set
	Log              *slog.Logger
}

// Verifier checks tokens.
type Verifier struct {
	parser *jwt.Parser
	secret []byte
	keys   keyfunc.Keyfunc
}

// NewVerifier returns a verifier, which keeps its keys fresh until ctx ends. A
// key set that cannot be fetched yet is logged, and asked for again.
func NewVerifier(ctx context.Context, cfg Config) (_ *Verifier, err error) {
	v := &Verifier{secret: []byte(cfg.Secret)}
	algorithms := []string{} // nil would allow any
	if cfg.Secret != "" {
		algorithms = append(algorithms, "HS256")
	}
	if cfg.Keys != nil {
		algorithms = append(algorithms, strings.Fields("RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 EdDSA")...)
		if v.keys, err = fetchKeys(ctx, cfg); err != nil {
			return nil, err
		}
	}
	options := []jwt.ParserOption{jwt.WithValidMethods(algorithms), jwt.WithJSONNumber(), jwt.WithIssuer(cfg.Issuer)}
	if cfg.Audience != "" {
		options = append(options, jwt.WithAudience(cfg.Audience))
	}
	v.parser = jwt.NewParser(options...)
	return v, nil
}

func fetchKeys(ctx context.Context, cfg Config) (keyfunc.Keyfunc, error) {
	return keyfunc.NewDefaultOverrideCtx(ctx, []string{cfg.Keys.String()}, keyfunc.Override{
		HTTPTimeout: keysTimeout, RateLimitWaitMax: keysTimeout,
		RefreshInterval: refreshKeys, RefreshUnknownKID: rate.NewLimiter(rate.Every(unknownKeyGap), 1),
		RefreshErrorHandlerFunc: func(string) func(context.Context, error) {
			return func(_ context.Context, err error) {
				cfg.Log.Warn("could not fetch AUTH_JWKS_URL", "error", rest.WithoutURL(err))
			}
		},
	})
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
		return v.keys.KeyfuncCtx(ctx)(t)
	})
	if err != nil {
		return nil, explain(err)
	}
	return identityOf(claims)
}

func explain(err error) error {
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
	return i, nil
}
