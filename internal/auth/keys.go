package auth

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/MicahParks/jwkset"
	"github.com/golang-jwt/jwt/v5"

	"subrelay/internal/source/rest"
)

// The key set is fetched on a schedule, and when a token names a key that is
// not in it, though not as often as clients could ask for.
const (
	refreshKeys = 10 * time.Minute
	fetchGap    = 2 * time.Second
	keysTimeout = 3 * time.Second
	maxKeysSize = 1 << 20
)

// ErrNoKeys refuses a token that may well be valid.
var ErrNoKeys = errors.New("the relay cannot fetch the keys to check the token with")

var errUnknownKey = errors.New("no such key")

// keySet follows a JWKS. All who wait for a new key share one fetch, so a
// crowd that arrives after a rotation is let in whole.
type keySet struct {
	url    string
	client *http.Client
	log    *slog.Logger

	latest  atomic.Pointer[fetched]
	wanted  chan struct{}
	stopped <-chan struct{}
	skipped map[string]bool // the keys that the last fetch could not use, as they were published
}

// fetched is what is known after one fetch.
type fetched struct {
	began    time.Time
	failed   bool // then keys are those from before
	keys     []jwkset.JWK
	replaced chan struct{}
}

func followKeys(ctx context.Context, cfg Config) *keySet {
	k := &keySet{
		url: cfg.Keys.String(), client: rest.NewClient(cfg.Transport, keysTimeout), log: cfg.Log,
		wanted: make(chan struct{}, 1), stopped: ctx.Done(),
	}
	k.latest.Store(&fetched{replaced: make(chan struct{})})
	go k.run(ctx)
	return k
}

func (k *keySet) run(ctx context.Context) {
	for {
		k.refresh(ctx)
		select {
		case <-time.After(fetchGap):
		case <-ctx.Done():
			return
		}
		select {
		case <-k.wanted:
		case <-time.After(refreshKeys - fetchGap):
		case <-ctx.Done():
			return
		}
	}
}

func (k *keySet) refresh(ctx context.Context) {
	last := k.latest.Load()
	next := &fetched{began: time.Now(), keys: last.keys, replaced: make(chan struct{})}
	keys, err := k.fetch(ctx)
	if next.failed = err != nil; !next.failed {
		next.keys = keys
	} else if ctx.Err() == nil {
		k.log.Warn("could not fetch AUTH_JWKS_URL", "error", err)
	}
	k.latest.Store(next)
	close(last.replaced)
}

// fetch returns the keys that can check a signature. One that cannot be read
// does not spoil the others, and is warned of once.
func (k *keySet) fetch(ctx context.Context) (keys []jwkset.JWK, err error) {
	answer, err := rest.Get(ctx, k.client, rest.Request{URL: k.url, Limit: maxKeysSize}, new(bytes.Buffer))
	if err != nil {
		return nil, err
	}
	var set struct{ Keys []json.RawMessage }
	if json.Unmarshal(answer.Body, &set) != nil || set.Keys == nil {
		return nil, errors.New(`the answer is not a JSON object with a list of "keys"`)
	}
	skipped := map[string]bool{}
	for i, raw := range set.Keys {
		key, err := parseKey(raw)
		if err == nil {
			keys = append(keys, key)
			continue
		}
		skipped[string(raw)] = true
		if !k.skipped[string(raw)] {
			var named struct{ KID string }
			_ = json.Unmarshal(raw, &named) // it may have no name
			k.log.Warn("skipped a key of AUTH_JWKS_URL", "index", i, "kid", named.KID, "error", err)
		}
	}
	k.skipped = skipped
	return keys, nil
}

// parseKey reads a key for signatures. It ignores the members about certificates,
// which a signature does not need, and which issuers spell in several ways.
func parseKey(raw json.RawMessage) (jwkset.JWK, error) {
	var members map[string]json.RawMessage
	if err := json.Unmarshal(raw, &members); err != nil {
		return jwkset.JWK{}, fmt.Errorf("it is not an object: %w", err)
	}
	maps.DeleteFunc(members, func(name string, _ json.RawMessage) bool { return strings.HasPrefix(name, "x5") })
	bare, _ := json.Marshal(members) // they were decoded from JSON
	key, err := jwkset.NewJWKFromRawJSON(bare, jwkset.JWKMarshalOptions{}, jwkset.JWKValidateOptions{})
	if err == nil && key.Marshal().USE == jwkset.UseEnc {
		err = errors.New("it is for encryption")
	}
	return key, err
}

// keysFor returns the keys that may have signed a token. It finds none only
// in a set that was asked for after the token came.
func (k *keySet) keysFor(ctx context.Context, token *jwt.Token) (any, error) {
	for came := time.Now(); ; {
		set := k.latest.Load()
		switch keys := set.matching(token); {
		case len(keys) > 0:
			return jwt.VerificationKeySet{Keys: keys}, nil
		case set.failed && set.began.After(came):
			return nil, ErrNoKeys
		case set.began.After(came):
			return nil, errUnknownKey
		}
		select {
		case k.wanted <- struct{}{}:
		default:
		}
		select {
		case <-set.replaced:
		case <-k.stopped:
			return nil, ErrNoKeys
		case <-ctx.Done():
			return nil, ErrNoKeys
		}
	}
}

// matching returns the keys that neither the token's kid nor its alg rules out.
func (f *fetched) matching(token *jwt.Token) (keys []jwt.VerificationKey) {
	id, _ := token.Header["kid"].(string)
	for _, key := range f.keys {
		about := key.Marshal()
		if (id == "" || id == about.KID) && (about.ALG == "" || about.ALG.String() == token.Method.Alg()) {
			keys = append(keys, key.Key())
		}
	}
	return keys
}
