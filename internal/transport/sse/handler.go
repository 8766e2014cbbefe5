package sse

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/internal/auth"
	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/schema"
	"subrelay/internal/transport"
	"subrelay/internal/transport/httpapi"
	"subrelay/relay"
)

// Path is where the handler is served. A subscription's type follows it.
const Path = "/sse/"

// retryAfter is the least that a browser is asked to wait before it comes back. Up to
// as much again is added, so that those of one relay do not all come at once.
const retryAfter = time.Second

// Handler serves GET /sse/{type}.
type Handler struct {
	shared *transport.Shared
	args   map[string][]schema.Arg // by type
}

// New returns a handler, which reads a query by what the types declare.
func New(shared *transport.Shared, parts []schema.Part) *Handler {
	h := &Handler{shared: shared, args: map[string][]schema.Arg{}}
	for _, part := range parts {
		for _, f := range part.Fields {
			h.args[f.Type] = f.Args
		}
	}
	return h
}

// Takes reports whether a request is the handler's. A socket on its path is not.
func Takes(r *http.Request) bool {
	return strings.HasPrefix(r.URL.Path, Path) && !websocket.IsWebSocketUpgrade(r)
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !h.shared.AllowOrigin(w, r, http.MethodGet) {
		return
	}
	if r.Method != http.MethodGet || r.ContentLength != 0 {
		w.Header().Set("Allow", http.MethodGet)
		w.Header().Set("Connection", "close") // rather than wait for a body
		httpapi.Refuse(w, http.StatusMethodNotAllowed, jsonrpc.Errorf(jsonrpc.CodeInvalidRequest, "Invalid request: want GET, with no body"))
		return
	}
	query, err := url.ParseQuery(strings.ReplaceAll(r.URL.RawQuery, ";", "%3B"))
	if err != nil {
		refuse(w, jsonrpc.InvalidParams("the query has a bad %% escape"), false) // its words may be a token's
		return
	}
	if token := query.Get(tokenKey); token != "" && r.Header.Get("Authorization") == "" {
		r.Header.Set("Authorization", "Bearer "+token)
	}
	caller, release, refusal := h.shared.Edge.Admit(r)
	if refusal != nil {
		refuse(w, h.shared.Errors.ExplainRefusal(refusal, caller.IP), false)
		return
	}
	defer release()
	switch err := h.serve(w, r, caller, query); {
	case errors.Is(err, ErrComplete):
		w.WriteHeader(http.StatusNoContent) // on which a browser stops
	case err != nil:
		refuse(w, h.shared.Errors.Explain(err, caller.IP, "sse"), caller.Identity != nil)
	}
}

func (h *Handler) serve(w http.ResponseWriter, r *http.Request, caller auth.Caller, query url.Values) error {
	arrived, tab := time.Now(), h.shared.Memory.Account(caller.IP).NewTab()
	started := sync.OnceFunc(func() {
		tab.Close()
		h.shared.Metrics.Call(caller.IP, "sse", time.Since(arrived))
	})
	defer started()
	ctx, err := h.shared.Begin(r.Context(), caller, tab)
	if err != nil {
		return err
	}
	name, lastID := strings.TrimPrefix(r.URL.Path, Path), r.Header.Get("Last-Event-ID")
	params, err := paramsOf(query, h.args[name], lastID)
	if err != nil {
		return jsonrpc.Errorf(jsonrpc.CodeInvalidSubscription, "Invalid subscription parameters: %v", err)
	}
	ctx, _ = tab.Call(ctx) // closing the tab gives back all of it
	return Follow(ctx, h.shared, w, Request{Caller: caller, Order: relay.Order{Type: name, Params: params}, Dialect: plain{}, Resumed: lastID != ""}, started)
}

// refuse answers a request that has got no stream. Any status but 200 stops a browser for
// good, so what will pass is told as an event.
func refuse(w http.ResponseWriter, err *jsonrpc.Error, identified bool) {
	switch err.Code {
	case jsonrpc.CodeUnauthorized:
		status := http.StatusUnauthorized
		if identified {
			status = http.StatusForbidden
		}
		httpapi.Refuse(w, status, err)
	case jsonrpc.CodeInvalidParams, jsonrpc.CodeInvalidSubscription, jsonrpc.CodeUnknownSubscription:
		httpapi.Refuse(w, http.StatusBadRequest, err)
	default:
		SetHeaders(w)
		httpapi.Write(w, http.StatusOK, plain{}.Abort(err))
	}
}

// plain is the [Dialect] of an EventSource.
type plain struct{}

func (plain) Size(results []event.Result) (size int) {
	for i := range results {
		size += len("id: \ndata: \n\n") + event.CursorLength + len(results[i].JSON)
	}
	return size
}

func (plain) Frame(dst []byte, result *event.Result) (head, body []byte, tail string) {
	if result.Cursor != (event.Cursor{}) {
		dst = append(result.Cursor.Append(append(dst, "id: "...)), '\n')
	}
	return append(dst, "data: "...), result.JSON, "\n\n"
}

func (plain) Checkpoint(c event.Checkpoint) []byte {
	name := "checkpoint"
	if c.Complete {
		name = "end"
	}
	return fmt.Appendf(nil, "event: %s\nid: %s\ndata: {\"cursor\":\"%[2]s\"}\n\n", name, c.Cursor)
}

func (plain) Abort(err *jsonrpc.Error) []byte {
	data, _ := json.Marshal(err) // it is text and numbers
	return fmt.Appendf(nil, "event: abort\nretry: %d\ndata: %s\n\n", (retryAfter + rand.N(retryAfter)).Milliseconds(), data)
}
