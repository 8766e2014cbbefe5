package mirror

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"sync"
	"time"

	"subrelay/internal/budget"
)

const (
	maxAnswerSize = 32 << 20
	maxRedirects  = 3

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
}

// Client asks a mirror node. Its errors never hold a URL, so they are safe to
// log and to show.
type Client struct {
	cfg      Config
	http     *http.Client
	failover failover
	bodies   sync.Pool // of *bytes.Buffer
}

// New returns a client.
func New(cfg Config) *Client {
	c := &Client{cfg: cfg, http: &http.Client{Transport: cfg.Transport, Timeout: cfg.Timeout, CheckRedirect: sameHostOnly}}
	c.bodies.New = func() any { return new(bytes.Buffer) }
	for _, base := range cfg.URLs {
		c.failover.nodes = append(c.failover.nodes, newNode(base, cfg.SettleWindow))
	}
	return c
}

func sameHostOnly(next *http.Request, via []*http.Request) error {
	if first := via[0].URL; len(via) > maxRedirects || next.URL.Host != first.Host || next.URL.Scheme != first.Scheme {
		return http.ErrUseLastResponse
	}
	return nil
}

// ask makes one request to one node.
func ask[T answer](ctx context.Context, c *Client, n *node, req request) (out T, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("mirror node: %s: %w", req.route, err)
		}
	}()
	if err := c.cfg.Budget.Wait(ctx); err != nil {
		return out, err
	}
	if n.throttled() {
		return out, errThrottled
	}
	started := time.Now()
	body := c.bodies.Get().(*bytes.Buffer)
	defer c.recycle(body) // decoding copies all that it keeps
	status, err := c.fetch(ctx, n, req, body)
	if err == nil && (json.Unmarshal(body.Bytes(), &out) != nil || !out.valid()) {
		status, err = 0, errMalformed
	}
	if !errors.Is(ctx.Err(), context.Canceled) {
		c.cfg.Observe(req.route, status, time.Since(started))
	}
	return out, err
}

func (c *Client) recycle(body *bytes.Buffer) {
	if body.Cap() <= maxRecycledSize {
		body.Reset()
		c.bodies.Put(body)
	}
}

// fetch reads the answer to req into body.
func (c *Client) fetch(ctx context.Context, n *node, req request, body *bytes.Buffer) (status int, err error) {
	target := n.base.JoinPath("api/v1", req.path())
	target.RawQuery = req.query.Encode()
	httpReq, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return 0, withoutURL(err)
	}
	maps.Copy(httpReq.Header, c.cfg.Header)
	httpReq.Header.Set("Accept", "application/json")
	resp, err := c.http.Do(httpReq)
	if err != nil {
		return 0, withoutURL(err)
	}
	defer resp.Body.Close()
	n.noteStatus(resp)

	_, err = body.ReadFrom(io.LimitReader(resp.Body, maxAnswerSize+1))
	switch {
	case resp.StatusCode != http.StatusOK && resp.StatusCode != http.StatusPartialContent:
		return resp.StatusCode, statusError(resp.StatusCode)
	case err != nil:
		return 0, err
	case body.Len() > maxAnswerSize:
		return 0, errTooLarge
	}
	return resp.StatusCode, nil
}

// withoutURL drops the URL from an error of net/http, as it may hold an API key.
func withoutURL(err error) error {
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		return urlErr.Err
	}
	return err
}
