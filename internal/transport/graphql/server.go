// Package graphql serves subscriptions as GraphQL: on sockets, in two protocols
// (session.go), and over HTTP, as one answer or as server-sent events (http.go).
//
// An operation is a subscription like any other, whose results are shaped by its
// selection as they are written (shapes.go).
package graphql

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/gorilla/websocket"

	"subrelay/internal/auth"
	"subrelay/internal/memory"
	"subrelay/internal/transport"
	"subrelay/internal/transport/graphql/query"
	"subrelay/internal/transport/socket"
)

// Path is where the server takes requests over HTTP.
const Path = "/graphql"

// Server answers GraphQL.
type Server struct {
	shared  *transport.Shared
	schema  *query.Schema
	sockets *socket.Listener
	shapes  shapes
}

// New returns a server of a schema.
func New(shared *transport.Shared, schema *query.Schema) *Server {
	s := &Server{shared: shared, schema: schema, sockets: socket.NewListener(shared, current.name, legacy.name)}
	s.sockets.Speak = s.newSession
	return s
}

// Takes reports whether a request is the server's: a socket that offers one of its
// protocols, or any other request for its path.
func Takes(r *http.Request) bool {
	if websocket.IsWebSocketUpgrade(r) {
		offered := websocket.Subprotocols(r)
		return slices.Contains(offered, current.name) || slices.Contains(offered, legacy.name)
	}
	return strings.TrimSuffix(r.URL.Path, "/") == Path
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if websocket.IsWebSocketUpgrade(r) {
		s.sockets.ServeHTTP(w, r)
	} else {
		s.serveHTTP(w, r)
	}
}

// prepared is an operation that may run.
type prepared struct {
	*query.Operation
	ctx    context.Context // of its call
	answer []byte          // of a query
}

// prepare waits for a request's turn, compiles it, and runs it if it is a query. The
// cost of that has little to do with its length, so it always takes a processor's turn.
func (s *Server) prepare(ctx context.Context, caller auth.Caller, tab *memory.Tab, request query.Request) (p prepared, err error) {
	if ctx, err = s.shared.Begin(ctx, caller, tab); err != nil {
		return p, err
	}
	p.ctx, _ = tab.Call(ctx) // closing the tab gives back all of it
	err = s.shared.Processors.Do(ctx, func() (err error) {
		defer recoverAs(&err)
		var mistakes query.Errors
		if p.Operation, mistakes = s.schema.Compile(request); mistakes != nil {
			return mistakes
		}
		if p.Order.Type == "" {
			p.answer = p.Answer()
		}
		return nil
	})
	if err == nil {
		err = tab.Wait(ctx, memory.Replies, len(p.answer)+len(p.Order.Params))
	}
	return p, err
}

// recoverAs has a panic end one operation alone.
func recoverAs(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
	}
}

// hold counts a subscription's plan for an IP, until release is called.
func (s *Server) hold(ip string, plan *query.Plan) (release func(), err error) {
	const operationSize = 700
	account, size := s.shared.Memory.Account(ip), operationSize+plan.Size
	return func() { account.Add(memory.Subscriptions, -size) }, account.Take(memory.Subscriptions, size)
}

// explain returns what a client is told of an error.
func (s *Server) explain(err error, ip string) query.Errors {
	if mistakes, ok := errors.AsType[query.Errors](err); ok {
		return mistakes
	}
	return query.Coded(s.shared.Errors.Explain(err, ip, label))
}

// label is an operation's name in the metrics.
const label = "graphql"
