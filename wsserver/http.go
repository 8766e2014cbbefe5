package wsserver

import (
	"net/http"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/internal/transport"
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
	caller, ticket, refused := s.shared.Edge.AdmitWaiting(r, s.cfg.MaxWait)
	ip := caller.IP
	if refused != nil {
		httpapi.Refuse(w, refused.Status, s.shared.Errors.ExplainRefusal(refused, ip))
		return
	}
	defer ticket.Release()

	ctx, tab := transport.Claim(r.Context(), ip), s.cfg.Memory.Account(ip).NewTab()
	defer tab.Close()
	message, status, err := httpapi.ReadBody(w, r, s.cfg.MaxMessageSize, tab)
	if err != nil {
		httpapi.Refuse(w, status, s.shared.Errors.Explain(err, ip, ""))
		return
	}
	x := s.newExchange(ctx, ip, message, tab)
	if x == nil {
		return
	}
	x.identity = caller.Identity
	x.arrived = x.arrived.Add(-ticket.Waited)
	x.takeTurn(r.Context())
	if !x.turn.Await(r.Context()) {
		s.shared.Refund(ip, x.turn.Calls)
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

// respondTo sends an exchange's reply. The status is 429 only if nothing of it
// ran, since on that status clients send the whole message again.
func respondTo(w http.ResponseWriter, x *exchange, reply [][]byte) {
	limited := x.turn.Refusal != nil && !x.tooLong()
	if limited {
		httpapi.Advise(w, http.StatusTooManyRequests)
	}
	switch {
	case limited && x.turn.Calls == 0:
		httpapi.Respond(w, http.StatusTooManyRequests, reply...)
	case reply == nil:
		httpapi.Respond(w, http.StatusNoContent)
	default:
		httpapi.Respond(w, http.StatusOK, reply...)
	}
}

// admitPost answers all but a POST from an allowed origin.
func (s *Server) admitPost(w http.ResponseWriter, r *http.Request) bool {
	w.Header().Set("Vary", "Origin")
	if !s.shared.Edge.AllowOrigin(r) {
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
