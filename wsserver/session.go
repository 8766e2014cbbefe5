package wsserver

import (
	"sync"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/transport/socket"
	"subrelay/relay"
)

// callGrace is how long a closing socket waits for its unanswered calls. One may
// be a transaction on its way.
const callGrace = 2 * time.Second

// session is JSON-RPC on one socket. It implements [socket.Protocol].
type session struct {
	*socket.Conn
	server *Server
	client *relay.Client
	in     inbox
	unsent unsent

	arriving    serial // messages that have yet to take a turn
	waiting     serial // those that have one
	unusedTurns int    // written by the jobs of waiting
	calls       sync.WaitGroup
}

func (s *Server) newSession(conn *socket.Conn, identity *auth.Identity) socket.Protocol {
	k := &session{Conn: conn, server: s}
	k.client = s.cfg.Relay.Accept(conn.IP, k)
	if identity != nil {
		_ = k.client.Authenticate(identity) // a new client can become anyone
	}
	return k
}

func (k *session) Receive(message []byte, tab *memory.Tab) {
	ctx := k.Hold() // until the message is settled
	if x := k.server.newExchange(ctx, k.IP, message, tab); x != nil {
		k.receive(ctx, x)
	} else {
		tab.Close()
		k.Release()
	}
}

func (k *session) Busy() bool { return k.client.Subscribed() || k.in.busy() }

func (k *session) Settle() {
	defer k.Release()
	k.in.awaitEmpty(k.Hold(), callGrace)
}

func (k *session) LastWords(why socket.Farewell) (frames []byte) {
	for _, id := range k.client.Close() {
		if why.Dropped {
			frames = appendAbort(frames, id, why.Reason)
		}
	}
	if why.Notice != nil {
		frames = socket.AppendText(frames, jsonrpc.Failure(jsonrpc.Null(), why.Notice))
	}
	return frames
}

func (k *session) Stop() {
	k.client.Close()
	k.calls.Wait()
	k.server.shared.Refund(k.IP, k.unusedTurns)
}

func (k *session) Closed() { k.unsent.retract() }
