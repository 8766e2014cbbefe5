package mirror

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/source/budget"
	"subrelay/internal/source/rest"
)

const (
	maxAnswerSize = 32 << 20

	// maxRecycledSize is the largest buffer that is kept. A usual page of logs has 130 KiB.
	maxRecycledSize = 1 << 20
)

// Config describes the mirror nodes and how to treat them.
type Config struct {
	URLs         []*url.URL  // without /api/v1, in order of preference
	Header       http.Header // sent with every request
	Timeout      time.Duration
	SettleWindow time.Duration
	Budget       *budget.Budget
	Transport    http.RoundTripper
	Log          *slog.Logger

	// Observe is told of every request. The status is 0 if there was no usable answer.
	Observe func(route string, status int, took time.Duration)

	// BadField, if set, is told once of each field of a row that could not be
	// read as it was. Both names come from small, fixed sets.
	BadField func(route, field string)
}

// Client asks a mirror node. Its errors never hold a URL, so they are safe to
// log and to show.
type Client struct {
	cfg      Config
	http     *http.Client
	failover failover
	latency  atomic.Int64
	resets   atomic.Uint64
	bodies   sync.Pool // of *bytes.Buffer
	room     room

	logged  recent[routeField, struct{}]
	counted recent[rowField, struct{}]
	guesses recent[rowID, Position]

	holders   recent[eth.Address, holders]
	witnesses recent[rowID, Position] // the first row of each [sequel]
}

// New returns a client.
func New(cfg Config) *Client {
	c := &Client{cfg: cfg, http: rest.NewClient(cfg.Transport, cfg.Timeout)}
	c.bodies.New = func() any { return new(bytes.Buffer) }
	for i, base := range cfg.URLs {
		n := newNode(base, cfg.SettleWindow)
		n.history.doubted.Store(i > 0)
		c.failover.nodes = append(c.failover.nodes, n)
	}
	return c
}

// ask makes one request to one node.
func ask[T any, P answer[T]](ctx context.Context, c *Client, n *node, req request) (out T, err error) {
	buffer := c.bodies.Get().(*bytes.Buffer)
	_, err = c.fetch(ctx, n, req, buffer, func(body []byte) bool { return decode(body, &out) && P(&out).valid() })
	if list, ok := any(&out).(interface{ paging() *links }); ok {
		list.paging().length = buffer.Len()
	}
	if buffer.Cap() <= maxRecycledSize {
		c.bodies.Put(buffer) // decoding has copied all that it keeps
	}
	if err == nil {
		P(&out).inspect(c, req)
	}
	return out, err
}

// Get returns what a route with {id} in it has for an escaped id, as it is,
// unless that still has the given ETag.
func (c *Client) Get(ctx context.Context, route, id string, query url.Values, etag string) (got rest.Answer, err error) {
	req := request{route: route, id: id, query: query, etag: etag}
	isEntity := func(body []byte) bool { return bytes.ContainsRune(body, '"') && json.Valid(body) } // which "{}" is not
	err = c.try(ctx, req, func(n *node) (err error) {
		if err := c.vet(ctx, n, req); err != nil {
			return err
		}
		got, err = c.fetch(ctx, n, req, new(bytes.Buffer), isEntity)
		return err
	})
	return got, err
}

// fetch makes a request within the budget, and has accept judge the body.
func (c *Client) fetch(ctx context.Context, n *node, req request, buffer *bytes.Buffer, accept func([]byte) bool) (got rest.Answer, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("mirror node: %s: %w", req.route, err)
		}
	}()
	if err := c.cfg.Budget.Wait(ctx); err != nil {
		return got, err
	}
	if n.throttled() {
		return got, errThrottled
	}
	target := n.base.JoinPath("api/v1", req.path())
	target.RawQuery = req.query.Encode()
	ctx, cancel := startTimeout(ctx)
	defer cancel()
	started, resets := time.Now(), c.Resets()
	got, err = rest.Get(ctx, c.http, rest.Request{URL: target.String(), Header: c.cfg.Header, ETag: req.etag, Limit: answerLimit(ctx)}, buffer)
	if got.Status != 0 {
		c.latency.Store(int64(max(time.Since(started), c.Latency()*9/10)))
		n.noteStatus(got)
	}
	if err == nil && !got.Unchanged() && !accept(got.Body) {
		got.Status, err = 0, errMalformed
	}
	if !errors.Is(ctx.Err(), context.Canceled) {
		c.cfg.Observe(req.route, got.Status, time.Since(started))
	}
	if c.Resets() != resets {
		return rest.Answer{}, errWasReset
	}
	return got, err
}
