// Package socket is the life of a WebSocket, whatever is spoken on it: the handshake,
// reading within the memory limits, pings, and closing.
package socket

import (
	"net/http"
	"sync"

	"github.com/gorilla/websocket"

	"subrelay/internal/auth"
	"subrelay/internal/transport"
	"subrelay/internal/transport/edge"
	"subrelay/internal/transport/httpapi"
	"subrelay/internal/transport/wire"
)

// Listener accepts the sockets of one protocol.
type Listener struct {
	shared   *transport.Shared
	upgrader websocket.Upgrader
	poller   wire.Poller
	readers  sync.Pool

	// Speak returns what answers a new socket. The identity may be nil.
	Speak func(*Conn, *auth.Identity) Protocol

	// Expect, if set, is called before a user's handshake is answered, and done after Speak.
	Expect func(auth.User) (done func())
}

// NewListener returns a listener for some subprotocols, of which it prefers the first.
func NewListener(shared *transport.Shared, subprotocols ...string) *Listener {
	return &Listener{shared: shared, upgrader: websocket.Upgrader{
		CheckOrigin:  shared.Edge.AllowOrigin,
		Subprotocols: subprotocols,
	}}
}

func (l *Listener) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !websocket.IsWebSocketUpgrade(r) {
		w.Header().Set("Upgrade", "websocket")
		http.Error(w, "This port takes WebSocket connections.", http.StatusUpgradeRequired)
		return
	}
	// The slot is taken first, so that a client whose handshake has been
	// answered can rely on being counted.
	caller, release, refusal := l.shared.Edge.Admit(r)
	if refusal != nil {
		l.refuse(w, r, caller.IP, refusal)
		return
	}
	if caller.Identity != nil && l.Expect != nil {
		defer l.Expect(caller.Identity.User)()
	}
	k := l.upgrade(w, r, caller)
	if k == nil {
		release()
		return
	}
	done := l.shared.Edge.Track(k.Out, func() { k.Close(GoingAway(transport.ShuttingDown)) })
	disconnected := l.shared.Connected(caller.IP)

	k.serve(func() {
		release()
		disconnected()
	}, done)
}

// upgrade returns nil if it has refused the handshake. It keeps none of the buffers that served that.
func (l *Listener) upgrade(w http.ResponseWriter, r *http.Request, caller auth.Caller) *Conn {
	conn, err := l.upgrader.Upgrade(w, r, nil)
	if err != nil {
		return nil
	}
	k := l.newConn(conn, caller.IP)
	k.speaking.Lock() // since Speak may send, and so be cut off
	defer k.speaking.Unlock()
	k.protocol = l.Speak(k, caller.Identity)
	return k
}

// refuse answers a handshake that was not admitted. A client that is over a limit
// is told so on the socket, since a browser shows nothing of a failed handshake.
func (l *Listener) refuse(w http.ResponseWriter, r *http.Request, ip string, refusal *edge.Refusal) {
	switch refusal.Status {
	case http.StatusForbidden:
		http.Error(w, edge.OriginRefusal, refusal.Status)
	case http.StatusTooManyRequests:
		if k := l.upgrade(w, r, auth.Caller{IP: ip}); k != nil {
			k.Close(TryLater(l.shared.Errors.ExplainRefusal(refusal, ip)))
			k.serve(func() {}, func() {})
		}
	default:
		httpapi.Refuse(w, refusal.Status, httpapi.TokenError(refusal))
	}
}
