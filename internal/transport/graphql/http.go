package graphql

import (
	"cmp"
	"encoding/json"
	"mime"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/transport"
	"subrelay/internal/transport/graphql/query"
	"subrelay/internal/transport/httpapi"
	"subrelay/internal/transport/sse"
)

// The types of answer.
const (
	plainJSON   = "application/json"
	graphQLJSON = "application/graphql-response+json"
	eventStream = "text/event-stream"
)

// exchange is one request over HTTP.
type exchange struct {
	server *Server
	w      http.ResponseWriter
	r      *http.Request
	media  string // of the answer
	caller auth.Caller
}

func (s *Server) serveHTTP(w http.ResponseWriter, r *http.Request) {
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(httpapi.TransferTimeout)) // a refused body is read too
	if !s.shared.AllowOrigin(w, r, "GET, POST") {
		return
	}
	x := &exchange{server: s, w: w, r: r, media: negotiate(r.Header.Get("Accept"))}
	if status, why := x.check(); why != "" {
		x.refuse(status, jsonrpc.Errorf(jsonrpc.CodeInvalidRequest, "Invalid request: %s", why))
		return
	}
	caller, ticket, refusal := s.shared.Edge.AdmitWaiting(r, s.shared.MaxWait)
	if x.caller = caller; refusal != nil {
		x.refuse(refusal.Status, s.shared.Errors.ExplainRefusal(refusal, caller.IP))
		return
	}
	defer ticket.Release()
	x.run()
}

// negotiate returns the first type of answer that a client lists, or none. A stream wins,
// since only a client that subscribes lists that.
func negotiate(accept string) (chosen string) {
	for entry := range strings.SplitSeq(cmp.Or(accept, plainJSON), ",") {
		media, params, _ := mime.ParseMediaType(entry)
		if weight, err := strconv.ParseFloat(params["q"], 64); err == nil && weight == 0 {
			continue
		}
		switch media {
		case eventStream:
			return media
		case graphQLJSON:
			chosen = cmp.Or(chosen, media)
		case plainJSON, "application/*", "*/*":
			chosen = cmp.Or(chosen, plainJSON)
		}
	}
	return chosen
}

func (x *exchange) check() (status int, why string) {
	media, params, _ := mime.ParseMediaType(x.r.Header.Get("Content-Type"))
	switch {
	case x.r.Method != http.MethodGet && x.r.Method != http.MethodPost:
		x.w.Header().Set("Allow", "GET, POST")
		return http.StatusMethodNotAllowed, "want GET or POST"
	case x.media == "":
		return http.StatusNotAcceptable, "accept " + plainJSON + ", " + graphQLJSON + " or " + eventStream
	case x.r.Method == http.MethodPost && (media != plainJSON || !strings.EqualFold(cmp.Or(params["charset"], "utf-8"), "utf-8")):
		return http.StatusUnsupportedMediaType, "want a body of " + plainJSON + ", in UTF-8"
	}
	return http.StatusOK, ""
}

func (x *exchange) run() {
	s, ip, arrived := x.server, x.caller.IP, time.Now()
	tab := s.shared.Memory.Account(ip).NewTab()
	started := sync.OnceFunc(func() {
		tab.Close()
		s.shared.Metrics.Call(ip, label, time.Since(arrived))
	})
	defer started()
	request, ok := x.read(tab)
	if !ok {
		return
	}
	p, err := s.prepare(x.r.Context(), x.caller, tab, request)
	switch {
	case err != nil:
	case p.answer != nil:
		x.answer(http.StatusOK, p.answer)
	case x.media != eventStream:
		err = query.Coded(jsonrpc.Errorf(jsonrpc.CodeInvalidRequest, "Invalid request: a subscription needs a WebSocket, or Accept: %s", eventStream))
	default:
		err = x.follow(p, started)
	}
	if err != nil {
		x.fail(err)
	}
}

// read returns the request in the body or the URL, or else refuses it.
func (x *exchange) read(tab *memory.Tab) (request query.Request, ok bool) {
	shared := x.server.shared
	body, status, err := httpapi.ReadBody(x.w, x.r, shared.MaxMessageSize, tab)
	if err != nil {
		x.refuse(status, shared.Errors.Explain(err, x.caller.IP, label))
		return request, false
	}
	if x.r.Method == http.MethodGet {
		body = bodyOf(x.r.URL.Query())
	}
	var mistakes query.Errors
	ok = shared.InTurn(transport.Claim(x.r.Context(), x.caller.IP), len(body), func() { request, mistakes = query.ParseRequest(body) })
	if mistakes != nil {
		x.respond(http.StatusBadRequest, mistakes.Response())
	}
	return request, ok && mistakes == nil
}

// bodyOf returns the body that stands for the query of a GET. A value that should be JSON
// and is not becomes a string, and so a mistake.
func bodyOf(values url.Values) []byte {
	members := map[string]any{}
	for _, name := range []string{"query", "operationName", "variables", "extensions"} {
		if text := values.Get(name); (name == "variables" || name == "extensions") && json.Valid([]byte(text)) {
			members[name] = json.RawMessage(text)
		} else if text != "" {
			members[name] = text
		}
	}
	body, _ := json.Marshal(members) // they are text and JSON
	return body
}

func (x *exchange) follow(p prepared, started func()) error {
	release, err := x.server.hold(x.caller.IP, p.Plan)
	if err != nil {
		return err
	}
	defer release()
	open := func(dst []byte, _ int) []byte { return append(dst, nextEvent...) }
	dialect := events{x.server.newShaper(x.caller.IP, p.Plan, open, "\n\n")}
	return sse.Follow(p.ctx, x.server.shared, x.w, sse.Request{Caller: x.caller, Order: p.Order, Dialect: dialect}, started)
}

// fail answers an operation that did not run. A mistake in it gets 200, unless the client
// knows of GraphQL's own media type.
func (x *exchange) fail(err error) {
	errors := x.server.explain(err, x.caller.IP)
	status := http.StatusOK
	switch code := errors[0].Extensions["code"]; {
	case errors[0].Message == query.NoMutations && x.r.Method == http.MethodGet:
		x.w.Header().Set("Allow", http.MethodPost)
		status = http.StatusMethodNotAllowed
	case x.media == eventStream:
	case code == jsonrpc.CodeUnauthorized:
		status = http.StatusUnauthorized
	case code == jsonrpc.CodeRateLimited:
		status = http.StatusTooManyRequests
	case x.media == graphQLJSON:
		status = http.StatusBadRequest
	}
	x.answer(status, errors.Response())
}

// answer sends an operation's only answer.
func (x *exchange) answer(status int, answer []byte) {
	if x.media != eventStream || status != http.StatusOK {
		x.respond(status, answer)
		return
	}
	sse.SetHeaders(x.w)
	httpapi.Write(x.w, status, lastEvents(answer))
}

func (x *exchange) refuse(status int, err *jsonrpc.Error) {
	x.respond(status, query.Coded(err).Response())
}

func (x *exchange) respond(status int, body []byte) {
	media := plainJSON
	if x.media == graphQLJSON {
		media = graphQLJSON
	}
	x.w.Header().Set("Content-Type", media+"; charset=utf-8")
	httpapi.Advise(x.w, status)
	httpapi.Write(x.w, status, body)
}
