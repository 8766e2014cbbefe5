package simnet

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"hash/crc32"
	"io"
	"net/http"
	"strconv"
	"time"
)

// ServeHTTP serves the mirror node's REST API under /api/v1.
func (n *Node) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	reply, err := n.reply(r)
	if err != nil {
		panic(http.ErrAbortHandler) // closes the connection
	}
	for name, values := range reply.header {
		w.Header()[name] = values
	}
	w.WriteHeader(reply.status)
	// A body shorter than its Content-Length makes the server close the
	// connection, and a client that has left needs nothing more.
	_, _ = io.Copy(w, reply.body)
}

// Transport returns a way to the node that needs no socket, and so works under
// testing/synctest. It ignores the host in a URL. All faults apply.
func (n *Node) Transport() http.RoundTripper { return transport{n} }

type transport struct{ node *Node }

func (t transport) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Body != nil {
		_ = r.Body.Close() // no route reads it
	}
	reply, err := t.node.reply(r)
	if err != nil {
		return nil, err
	}
	return &http.Response{
		Status:     fmt.Sprint(reply.status, " ", http.StatusText(reply.status)),
		StatusCode: reply.status,
		Proto:      "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1,
		Header:        reply.header,
		Body:          io.NopCloser(reply.body),
		ContentLength: reply.length,
		Request:       r,
	}, nil
}

// reply is an answer as it goes on the wire, after any fault.
type reply struct {
	status int
	header http.Header
	body   io.Reader
	length int64 // as declared; -1 if it is not
}

// reply serves a request. An error means that the connection ends without an answer.
func (n *Node) reply(r *http.Request) (reply, error) {
	ctx := r.Context()
	e, arg := match(r)
	fault, delay := n.takeFault(e.route, r.URL.Path)
	n.record(e.route, r)
	if fault.Hang {
		<-ctx.Done()
	}
	if err := sleep(ctx, delay/2); err != nil {
		return reply{}, err
	}

	var a answer
	switch {
	case fault.Body != "":
		a = answer{status: cmp.Or(fault.Status, http.StatusOK), body: []byte(fault.Body)}
	case fault.Status == http.StatusNotFound:
		a = notFound()
	case fault.Status != 0:
		a = refuse(fault.Status, http.StatusText(fault.Status))
	case fault.NextHost != "":
		a = n.answer(e, arg, r.URL, fault.NextHost)
	default:
		a = n.throughCache(r.URL.RequestURI(), func() answer { return n.answer(e, arg, r.URL, "") })
	}

	if err := sleep(ctx, delay-delay/2); err != nil {
		return reply{}, err
	}
	if fault.Cut {
		return reply{}, io.ErrUnexpectedEOF
	}
	return a.deliver(r, fault), nil
}

func (a answer) deliver(r *http.Request, fault Fault) reply {
	header := http.Header{"Content-Type": {"application/json; charset=utf-8"}}
	if fault.Body != "" {
		header.Set("Content-Type", "text/html")
	}
	if fault.RetryAfter != "" {
		header.Set("Retry-After", fault.RetryAfter)
	}
	if a.next != "" {
		header.Set("Link", "<"+a.next+`>; rel="next"`)
	}
	if a.maxAge > 0 {
		etag := fmt.Sprintf(`W/"%x-%08x"`, len(a.body), crc32.ChecksumIEEE(a.body))
		header.Set("Cache-Control", fmt.Sprint("public, max-age=", a.maxAge))
		header.Set("ETag", etag)
		if r.Header.Get("If-None-Match") == etag && !fault.fails() {
			return reply{http.StatusNotModified, header, http.NoBody, 0}
		}
	}

	out := reply{a.status, header, bytes.NewReader(a.body), int64(len(a.body))}
	if fault.Oversize > 0 { // undeclared, so that only counting can catch it
		out.body, out.length = io.MultiReader(io.LimitReader(spaces{}, int64(fault.Oversize)), out.body), -1
		return out
	}
	header.Set("Content-Length", strconv.Itoa(len(a.body)))
	if fault.Truncate {
		out.body = io.MultiReader(io.LimitReader(out.body, out.length/2), severed{})
	}
	return out
}

// spaces reads as endless white space.
type spaces struct{}

func (spaces) Read(p []byte) (int, error) {
	for i := range p {
		p[i] = ' '
	}
	return len(p), nil
}

// severed reads as a connection that was cut.
type severed struct{}

func (severed) Read([]byte) (int, error) { return 0, io.ErrUnexpectedEOF }

func sleep(ctx context.Context, d time.Duration) error {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}
