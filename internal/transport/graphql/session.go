package graphql

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/transport"
	"subrelay/internal/transport/graphql/query"
	"subrelay/internal/transport/httpapi"
	"subrelay/internal/transport/socket"
	"subrelay/relay"
)

const (
	// initTimeout is how long a client has to send connection_init.
	initTimeout = 3 * time.Second

	// keepAliveEvery is half of what the legacy client waits for a sign of life.
	keepAliveEvery = 15 * time.Second

	maxIDLength = 256

	// maxStarting is how many of a socket's operations may be waiting to start.
	maxStarting = 2048

	// startingSize is about what one of those holds.
	startingSize = 4 << 10
)

// session is GraphQL on one socket. It implements [socket.Protocol].
type session struct {
	*socket.Conn
	ctx     context.Context // held for as long as the socket lives
	server  *Server
	dialect *dialect
	client  *relay.Client

	ready    bool // connection_init has been answered; only the reader uses it
	starting atomic.Int32
	running  sync.WaitGroup

	// mu is taken under the locks of sources, so the relay is never called under it.
	mu         sync.Mutex
	operations map[string]*operation
	timer      *time.Timer   // for connection_init, and then for the legacy keep-alive
	leaving    int           // operations that are over, and still count against the limits
	allLeft    chan struct{} // closed when there are no more of those
}

func (s *Server) newSession(conn *socket.Conn, identity *auth.Identity) socket.Protocol {
	k := &session{Conn: conn, ctx: conn.Hold(), server: s, dialect: current, client: s.shared.Relay.Accept(conn.IP, nil), operations: map[string]*operation{}}
	if conn.Subprotocol() == legacy.name {
		k.dialect = legacy
	}
	if identity != nil {
		_ = k.client.Authenticate(identity) // a new client can become anyone
	}
	k.after(initTimeout, func() { k.quit(closeInitTimeout, "Connection initialisation timeout") })
	return k
}

// after replaces the timer. With nothing to do, or once the socket is over, it only stops it.
func (k *session) after(wait time.Duration, do func()) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.timer != nil {
		k.timer.Stop()
	}
	if do != nil && k.ctx.Err() == nil {
		k.timer = time.AfterFunc(wait, do)
	}
}

func (k *session) quit(code int, reason string) { k.Close(socket.Farewell{Code: code, Reason: reason}) }

func (k *session) Receive(text []byte, tab *memory.Tab) {
	var m message
	var err error
	parsed := k.server.shared.InTurn(k.ctx, len(text), func() { err = json.Unmarshal(text, &m) })
	if parsed && err == nil && m.Type == k.dialect.subscribe && k.ready && isID(m.ID) {
		k.subscribe(m, tab)
		return
	}
	defer tab.Close()
	switch {
	case !parsed:
	case err != nil:
		k.quit(closeMalformed, "Invalid message: want an object with a type")
	case m.Type == "connection_init":
		k.initialise(m.Payload)
	case m.Type == k.dialect.subscribe && !k.ready:
		k.quit(closeNotReady, "Unauthorized")
	case m.Type == k.dialect.stop && isID(m.ID):
		k.cancel(m.ID)
	case m.Type == "ping" && k.dialect == current:
		k.Out.Send(message{Type: "pong"}.frame(), nil)
	case m.Type == "pong" && k.dialect == current:
	case m.Type == "connection_terminate" && k.dialect == legacy:
		k.quit(websocket.CloseNormalClosure, "")
	default:
		k.quit(closeMalformed, "Invalid message: an unknown type, or a bad id")
	}
}

// isID takes a number too, as some clients of the legacy protocol send.
func isID(id json.RawMessage) bool {
	return len(id) > 0 && len(id) <= maxIDLength && bytes.ContainsAny(id[:1], `"0123456789`) && string(id) != `""`
}

// initialise holds up the reader, since operations may follow at once.
func (k *session) initialise(payload json.RawMessage) {
	if k.ready {
		k.quit(closeSecondInit, "Too many initialisation requests")
		return
	}
	k.after(0, nil)
	if refusal := k.logIn(payload); refusal != nil {
		why := socket.Farewell{Code: closeRefused, Reason: refusal.Message, Notice: refusal}
		if refusal.Code == jsonrpc.CodeUpstream {
			why = socket.TryLater(refusal)
		}
		k.Close(why)
		return
	}
	k.ready = true
	k.Out.Send(message{Type: "connection_ack"}.frame(), nil)
	if k.dialect == legacy {
		k.keepAlive()
	}
}

func (k *session) logIn(payload json.RawMessage) *jsonrpc.Error {
	var params struct {
		Authorization string
		Headers       struct{ Authorization string }
	}
	_ = json.Unmarshal(payload, &params) // the rest is not ours
	shared := k.server.shared
	if words := strings.Fields(cmp.Or(params.Authorization, params.Headers.Authorization)); len(words) > 0 && shared.Edge.HasTokens() {
		identity, refusal := shared.Edge.Verify(k.ctx, words[len(words)-1]) // with or without Bearer
		if refusal != nil {
			return httpapi.TokenError(refusal)
		}
		if err := k.client.Authenticate(identity); err != nil {
			return shared.Errors.Explain(err, k.IP, label)
		}
	}
	if _, authorized := shared.Edge.Authorize(k.ctx, k.caller()); !authorized {
		return jsonrpc.Errorf(jsonrpc.CodeUnauthorized, "Unauthorized: send a token as connectionParams.authorization")
	}
	return nil
}

func (k *session) caller() auth.Caller { return auth.Caller{IP: k.IP, Identity: k.client.Identity()} }

func (k *session) keepAlive() {
	k.Out.Send(message{Type: "ka"}.frame(), nil)
	k.after(keepAliveEvery, k.keepAlive)
}

func (k *session) Busy() bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	return len(k.operations) > 0
}

func (*session) Settle() {}

// LastWords fails every operation. Clients would else make it again on a new socket, from
// its first arguments, and never learn of the events between.
func (k *session) LastWords(why socket.Farewell) (frames []byte) {
	k.client.Close()
	k.mu.Lock()
	defer k.mu.Unlock()
	if why.Code == websocket.CloseGoingAway || why.Code == websocket.CloseTryAgainLater {
		errors := query.Coded(transport.Aborted("", why.Reason))
		for _, o := range k.operations {
			if !o.over.Swap(true) || why.Dropped {
				frames = append(frames, k.dialect.failure(o.id, errors)...)
			}
		}
	}
	clear(k.operations)
	if why.Notice != nil && k.dialect == legacy {
		payload, _ := json.Marshal(query.Coded(why.Notice)[0]) // it is text and numbers
		frames = append(frames, message{Type: "connection_error", Payload: payload}.frame()...)
	}
	return frames
}

func (k *session) Stop() {
	k.after(0, nil)
	k.client.Close()
	k.running.Wait()
}

func (*session) Closed() {}
