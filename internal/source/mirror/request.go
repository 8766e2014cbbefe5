package mirror

import (
	"context"
	"net/url"
	"strings"
)

const idParam = "{id}"

// request is one GET under /api/v1.
type request struct {
	route string // the path, with idParam in place of id: bounded, for metrics and errors
	id    string
	query url.Values
	etag  string
	needs Timestamp // only a node whose head has reached this may answer

	reach    reach // only a node whose history goes back this far may answer
	prunable bool  // it looks for one thing, which a node may have pruned

	// evident, if set, reports whether an answer shows by itself that its node
	// reaches back, or else whether nothing will be concluded from it.
	evident func(answer any, settled Timestamp) bool

	priced  bool // the answer has amounts, which are wanted in weibars
	anySpan bool // the mirror node takes it for a range wider than maxSpan
}

func listRequest(route string, query url.Values) request { return request{route: route, query: query} }

func (r request) path() string { return strings.Replace(r.route, idParam, r.id, 1) }

// namesEntity reports whether a 404 is an answer to r, rather than a fault.
func (r request) namesEntity() bool { return r.id != "" }

// answer is a pointer to what a route's JSON is decoded into.
type answer[T any] interface {
	*T

	// valid reports whether it is what was asked for at all: "{}" is valid
	// JSON, but no empty list.
	valid() bool

	// inspect clears the values that would harm a caller, and notes them.
	inspect(*Client, request)
}

// lookup gets one thing by its id.
func lookup[T any, P answer[T]](ctx context.Context, c *Client, route, id string, query url.Values) (T, error) {
	out, _, err := get[T, P](ctx, c, request{route: route, id: id, query: query})
	return out, err
}
