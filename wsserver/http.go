package wsserver

import (
	"net/http"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/internal/jsonrpc"
	"subrelay/internal/transport/edge"
	"subrelay/internal/transport/httpapi"
)

// Calls returns the handler that takes JSON-RPC by POST, on any path. A request
// counts as a connection for as long as it lasts.
func (s *Server) Calls() http.Handler { return http.HandlerFunc(s.post) }

func (s *Server) post(w http.ResponseWriter, r *http.Request) {
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(httpapi.TransferTimeout)) // a refused body is read too
	if !s.admitPost(w, r) {
		return
	}
	caller, ticket, refused := s.edge.AdmitWaiting(r, s.cfg.MaxWait)
	ip := caller.IP
	switch {
	case refused == nil:
		defer ticket.Release()
	case refused.Status == http.StatusTooManyRequests:
		s.refusePost(w, ip, refused.Status, refused.Err)
		return
	default: // its origin has passed already
		refuseToken(w, refused)
		return
	}

	ctx, tab := claim(r.Context(), ip), s.cfg.Memory.Account(ip).NewTab()
	defer tab.Close()
	message, status, err := httpapi.ReadBody(w, r, s.cfg.MaxMessageSize, tab)
	if err != nil {
		s.refusePost(w, ip, status, err)
		return
	}
	x := s.newExchange(ctx, ip, message, tab)
	if x == nil {
		return
	}
	x.identity = caller.Identity
	x.arrived = x.arrived.Add(-ticket.Waited)
	x.takeTurn(r.Context())
	if !x.turn.await(r.Context()) {
		s.refund(ip, x.turn.calls)
		return
	}
	x.awaitRoom(ctx)
	reply := x.run(ctx)
	gone := r.Context().Err() != nil
	respondTo(w, x, reply)
	if len(x.retractions) > 0 && (gone || reply == nil || http.NewResponseController(w).Flush() != nil) {
		retractAll(x.retractions)
	}
}

// refusePost answers a request whose calls have not been read.
func (s *Server) refusePost(w http.ResponseWriter, ip string, status int, err error) {
	if status == http.StatusTooManyRequests {
		askToRetry(w)
	}
	httpapi.Respond(w, status, jsonrpc.Failure(jsonrpc.Null(), s.errors.Explain(err, ip, "")))
}

// respondTo sends an exchange's reply. The status is 429 only if nothing of it
// ran, since on that status clients send the whole message again.
func respondTo(w http.ResponseWriter, x *exchange, reply [][]byte) {
	limited := x.turn.refusal != nil && !x.tooLong()
	if limited {
		askToRetry(w)
	}
	switch {
	case limited && x.turn.calls == 0:
		httpapi.Respond(w, http.StatusTooManyRequests, reply...)
	case reply == nil:
		httpapi.Respond(w, http.StatusNoContent)
	default:
		httpapi.Respond(w, http.StatusOK, reply...)
	}
}

// askToRetry asks for a pause of a second, in which any rate earns a request.
// ethers reads a plain number as milliseconds, and would use up its attempts at
// once. With a leading zero, which HTTP allows, it backs off by itself.
func askToRetry(w http.ResponseWriter) {
	w.Header().Set("Retry-After", "01")
	w.Header().Set("Access-Control-Expose-Headers", "Retry-After")
}

// admitPost answers all but a POST from an allowed origin.
func (s *Server) admitPost(w http.ResponseWriter, r *http.Request) bool {
	w.Header().Set("Vary", "Origin")
	if !s.edge.AllowOrigin(r) {
		http.Error(w, edge.OriginRefusal, http.StatusForbidden)
		return false
	}
	if origin := r.Header.Get("Origin"); origin != "" {
		w.Header().Set("Access-Control-Allow-Origin", origin)
	}
	switch {
	case r.Method == http.MethodPost:
		return true
	case r.URL.Path == "/" && (r.Method == http.MethodGet || r.Method == http.MethodHead) && !websocket.IsWebSocketUpgrade(r):
		httpapi.Respond(w, http.StatusOK) // a load balancer's probe, answered as by go-ethereum
	case r.Method == http.MethodOptions:
		w.Header().Set("Access-Control-Allow-Methods", http.MethodPost)
		w.Header().Set("Access-Control-Allow-Headers", "Content-Type, Authorization")
		w.WriteHeader(http.StatusNoContent)
	default:
		w.Header().Set("Allow", http.MethodPost)
		http.Error(w, "This port takes JSON-RPC by POST.", http.StatusMethodNotAllowed)
	}
	return false
}
