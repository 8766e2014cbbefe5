// Package rest gets JSON over HTTP, within bounds. Its errors never hold a URL,
// which may hold a key, so they are safe to log and to show.
package rest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"time"

	"subrelay/internal/memory"
)

const maxRedirects = 3

// Errors that callers tell apart.
var (
	ErrNotFound = StatusError(http.StatusNotFound)
	ErrTooLarge = errors.New("the answer is too large")
)

// StatusError is an answer with an unexpected HTTP status.
type StatusError int

func (s StatusError) Error() string { return fmt.Sprintf("status %d", int(s)) }

// Answer is what a server said. Its Status is 0 if that was nothing usable.
type Answer struct {
	Status int
	Header http.Header
	Body   []byte
}

// Unchanged reports whether the ETag that was sent still holds. Then there is no body.
func (a Answer) Unchanged() bool { return a.Status == http.StatusNotModified }

// NewClient returns a client that follows redirects on the same host only.
func NewClient(transport http.RoundTripper, timeout time.Duration) *http.Client {
	return &http.Client{Transport: transport, Timeout: timeout, CheckRedirect: func(next *http.Request, via []*http.Request) error {
		if first := via[0].URL; len(via) > maxRedirects || next.URL.Host != first.Host || next.URL.Scheme != first.Scheme {
			return http.ErrUseLastResponse
		}
		return nil
	}}
}

// Request is one GET.
type Request struct {
	URL    string
	Header http.Header
	ETag   string // of the body that the caller has, if any
	Limit  int    // the size of the largest body
}

// Get makes a request. The answer's body is in the buffer given.
func Get(ctx context.Context, client *http.Client, r Request, buffer *bytes.Buffer) (Answer, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, r.URL, nil)
	if err != nil {
		return Answer{}, WithoutURL(err)
	}
	req.Header.Set("Accept", "application/json")
	maps.Copy(req.Header, r.Header)
	if r.ETag != "" {
		req.Header.Set("If-None-Match", r.ETag)
	}
	resp, err := client.Do(req)
	if err != nil {
		return Answer{}, WithoutURL(err)
	}
	defer resp.Body.Close()

	answer := Answer{Status: resp.StatusCode, Header: resp.Header}
	buffer.Reset()
	body := memory.NewMeter(ctx, io.LimitReader(resp.Body, int64(r.Limit)+1))
	defer body.Release()
	_, err = buffer.ReadFrom(body)
	switch {
	case answer.Unchanged() && r.ETag != "":
	case answer.Status != http.StatusOK && answer.Status != http.StatusPartialContent:
		return answer, StatusError(answer.Status)
	case err != nil:
		return Answer{}, err
	case buffer.Len() > r.Limit:
		return Answer{}, ErrTooLarge
	}
	answer.Body = buffer.Bytes()
	return answer, nil
}

// WithoutURL drops the URL from an error of net/http.
func WithoutURL(err error) error {
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		return urlErr.Err
	}
	return err
}
