package resource

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/source/budget"
	"subrelay/internal/source/mirror"
	"subrelay/internal/source/rest"
)

const (
	idParam      = "{id}"
	mirrorScheme = "mirror:"
	mirrorSource = "the mirror node"

	sourceTimeout = 10 * time.Second
	maxAnswerSize = 4 << 20
)

var strayInURL = regexp.MustCompile("[^!-~]|[\"<>\\\\^`{|}]")

// Sources is what types are read with.
type Sources struct {
	Mirror    *mirror.Client
	Transport http.RoundTripper
	Getenv    func(string) string

	// Budget returns the budget of a type that has a source of its own.
	Budget func(typeName string, perSecond int) *budget.Budget

	// Observe is told of every request to such a source. The status is 0 if there was no answer.
	Observe func(typeName string, status int)

	// Unread is set if the types will only be described. Their urls and headers are then
	// not looked at, and so need no variables.
	Unread bool
}

// endpoint gets what a url has for an id. A query takes the place of the url's own.
type endpoint func(ctx context.Context, id, query, etag string) (rest.Answer, error)

// splitTemplate parts a url at its query, and checks that an id can change only its path.
func splitTemplate(template string) (route, query string, err error) {
	route, query, _ = strings.Cut(template, "?")
	if strings.Count(template, idParam) != 1 || !strings.Contains(route, idParam) || strings.Contains(template, "#") {
		return "", "", errors.New("want {id} once, in the path, and no #")
	}
	// Given any of these, net/url would escape the path anew, and the id less.
	if strayInURL.MatchString(strings.Replace(template, idParam, "", 1)) {
		return "", "", errors.New("want spaces, braces and characters beyond ASCII written with %")
	}
	if strings.HasPrefix(route, mirrorScheme) {
		return route, query, nil
	}
	before, _, _ := strings.Cut(route, idParam)
	u, err := url.Parse(before)
	_, wholeErr := url.Parse(strings.Replace(template, idParam, "id", 1))
	if err != nil || wholeErr != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || u.Path == "" {
		return "", "", errors.New("want an http or https URL with {id} in its path")
	}
	return route, query, nil
}

// ownSource is the source of one of the operator's types.
type ownSource struct {
	Sources
	typeName string
	header   http.Header
	budget   *budget.Budget
	used     bool // by a url, which one of the mirror node does not
}

func (s *ownSource) endpoint(template string) (endpoint, error) {
	if s.Unread {
		s.used = true
		return func(context.Context, string, string, string) (rest.Answer, error) {
			return rest.Answer{}, errors.ErrUnsupported
		}, nil
	}
	template, err := s.expand(template)
	if err != nil {
		return nil, err
	}
	route, ownQuery, err := splitTemplate(template)
	get := s.get
	if strings.HasPrefix(route, mirrorScheme) {
		route, get = strings.TrimLeft(route[len(mirrorScheme):], "/"), s.getFromMirror
	} else {
		s.used = true
	}
	return func(ctx context.Context, id, query, etag string) (rest.Answer, error) {
		if query == "" {
			query = ownQuery
		}
		return get(ctx, route, url.PathEscape(id), query, etag)
	}, err
}

func (s *ownSource) getFromMirror(ctx context.Context, route, id, query, etag string) (rest.Answer, error) {
	// The transactions route knows only Hedera's hashes, which are longer.
	if route == "transactions/"+idParam && new(eth.Hash).UnmarshalText([]byte(id)) == nil {
		route = "contracts/results/" + idParam
	}
	values, _ := url.ParseQuery(query) // what cannot be read is left out
	return s.Mirror.Get(ctx, route, id, values, etag)
}

func (s *ownSource) get(ctx context.Context, route, id, query, etag string) (rest.Answer, error) {
	if err := s.budget.Wait(ctx); err != nil {
		return rest.Answer{}, err
	}
	target := strings.Replace(route, idParam, id, 1)
	if query != "" {
		target += "?" + query
	}
	request := rest.Request{URL: target, Header: s.header, ETag: etag, Limit: maxAnswerSize}
	answer, err := rest.Get(ctx, rest.NewClient(s.Transport, sourceTimeout), request, new(bytes.Buffer))
	if ctx.Err() == nil {
		s.Observe(s.typeName, answer.Status)
	}
	if err != nil {
		err = fmt.Errorf("the source of %s: %w", s.typeName, err)
	}
	return answer, err
}
