package mirror

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"time"

	"subrelay/internal/budget"
)

const (
	maxAnswerSize = 32 << 20
	maxRedirects  = 3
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
}

// New returns a client.
func New(cfg Config) *Client {
	c := &Client{cfg: cfg, http: &http.Client{Transport: cfg.Transport, Timeout: cfg.Timeout, CheckRedirect: sameHostOnly}}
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
	status, body, err := c.fetch(ctx, n, req)
	if err == nil && (json.Unmarshal(body, &out) != nil || !out.valid()) {
		status, err = 0, errMalformed
	}
	if !errors.Is(ctx.Err(), context.Canceled) {
		c.cfg.Observe(req.route, status, time.Since(started))
	}
	return out, err
}

func (c *Client) fetch(ctx context.Context, n *node, req request) (status int, body []byte, err error) {
	target := n.base.JoinPath("api/v1", req.path())
	target.RawQuery = req.query.Encode()
	httpReq, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return 0, nil, withoutURL(err)
	}
	maps.Copy(httpReq.Header, c.cfg.Header)
	httpReq.Header.Set("Accept", "application/json")
	resp, err := c.http.Do(httpReq)
	if err != nil {
		return 0, nil, withoutURL(err)
	}
	defer resp.Body.Close()
	n.noteStatus(resp)

	body, err = io.ReadAll(io.LimitReader(resp.Body, maxAnswerSize+1))
	switch {
	case resp.StatusCode != http.StatusOK && resp.StatusCode != http.StatusPartialContent:
		return resp.StatusCode, nil, statusError(resp.StatusCode)
	case err != nil:
		return 0, nil, err
	case len(body) > maxAnswerSize:
		return 0, nil, errTooLarge
	}
	return resp.StatusCode, body, nil
}

// withoutURL drops the URL from an error of net/http, as it may hold an API key.
func withoutURL(err error) error {
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		return urlErr.Err
	}
	return err
}
