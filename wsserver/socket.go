package wsserver

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"github.com/gorilla/websocket"

	"subrelay/internal/memory"
	"subrelay/internal/transport/edge"
	"subrelay/internal/transport/httpapi"
	"subrelay/relay"
)

// callGrace is how long a closing socket waits for its unanswered calls. One may
// be a transaction on its way.
const callGrace = 2 * time.Second

// flushTimeout is how long a closing socket has to take its last frames.
const flushTimeout = 5 * time.Second

// lingerTimeout is how long a client has to answer the close frame.
const lingerTimeout = time.Second

// arrivalTimeout is how long a message may take from its first byte to its last.
// Room is kept for it meanwhile.
const arrivalTimeout = memory.MaxWait + httpapi.TransferTimeout

// socket is one client's connection.
type socket struct {
	server *Server
	conn   *websocket.Conn
	ip     string
	client *relay.Client
	in     inbox
	out    *edge.Outbox
	unsent unsent
	watch  watchdog

	ctx     context.Context // ends when no more replies can be sent
	cancel  context.CancelFunc
	closing atomic.Bool
	closed  chan struct{} // closed once the last frames are queued

	arriving    serial // messages that have yet to take a turn
	waiting     serial // those that have one
	unusedTurns int    // written by the jobs of waiting
	inFlight    chan struct{}
	calls       sync.WaitGroup
}

func newSocket(s *Server, conn *websocket.Conn, ip string) *socket {
	k := &socket{
		server: s, conn: conn, ip: ip,
		inFlight: make(chan struct{}, maxInFlight), closed: make(chan struct{}),
	}
	k.ctx, k.cancel = context.WithCancel(claim(context.Background(), ip))
	k.out = s.edge.NewOutbox(conn.NetConn(), ip, k.cutOff)
	k.client = s.cfg.Relay.Accept(ip, k)

	conn.SetReadLimit(s.cfg.MaxMessageSize)
	conn.SetPingHandler(func(payload string) error {
		k.watch.heard()
		k.out.SendLatest(appendFrame(nil, websocket.PongMessage, []byte(payload))) // as RFC 6455 allows
		return nil
	})
	conn.SetPongHandler(func(string) error {
		k.watch.heard()
		return nil
	})
	conn.SetCloseHandler(func(int, string) error { return nil }) // serve answers, once the slots are free
	return k
}

// serve reads the socket until it ends. It calls release as soon as the socket
// no longer counts against a limit.
func (k *socket) serve(release func()) {
	k.watch.start(k)
	err := k.read()
	k.watch.stop()

	k.cancel()
	k.client.Close()
	k.calls.Wait()
	k.server.refund(k.ip, k.unusedTurns)
	release()

	if closed, ok := errors.AsType[*websocket.CloseError](err); ok && closed.Code != websocket.CloseAbnormalClosure {
		k.close(farewell{code: closed.Code})
	} else {
		k.out.Sever()
		k.close(farewell{})
	}
	<-k.closed
	k.out.Wait()
	k.unsent.retract()
	if errors.Is(err, websocket.ErrReadLimit) {
		// Closing on unread data resets the connection, and the client
		// would never see the 1009.
		_ = k.conn.SetReadDeadline(time.Now().Add(lingerTimeout))
		_, _ = io.Copy(io.Discard, k.conn.NetConn())
	}
	k.conn.Close()
}

func (k *socket) read() error {
	for {
		kind, r, err := k.conn.NextReader()
		if err != nil {
			return err
		}
		k.watch.use()
		if k.closing.Load() {
			continue // read on, to the answer to our close frame
		}
		tab := k.server.cfg.Memory.Account(k.ip).NewTab()
		x, err := k.readMessage(kind, r, tab)
		if x != nil {
			k.receive(x)
			continue
		}
		tab.Close()
		if err != nil {
			return err
		}
	}
}

// readMessage returns no exchange and no error if the socket is closing.
func (k *socket) readMessage(kind int, r io.Reader, tab *memory.Tab) (*exchange, error) {
	late := time.AfterFunc(arrivalTimeout, func() { k.close(unfinished()) })
	message, err := tab.ReadRequest(k.ctx, r)
	late.Stop()
	switch {
	case memory.IsFull(err):
		k.close(overLimit(k.server.errors.Explain(err, k.ip, "")))
	case err != nil:
		return nil, err
	case kind == websocket.TextMessage && !utf8.Valid(message):
		k.close(notText())
	case !k.closing.Load():
		return k.server.newExchange(k.ctx, k.ip, message, tab), nil
	}
	return nil, nil
}

func (k *socket) cutOff(limit string) {
	k.server.cfg.Metrics.ClosedSlow()
	k.cancel()
	k.close(tooSlow(limit))
}

// close lets the socket's calls finish, ends its subscriptions, flushes its queue
// and says why. It may be called under any lock, as the work is done on a
// goroutine of its own.
func (k *socket) close(why farewell) {
	if k.closing.Swap(true) {
		return
	}
	go func() {
		defer close(k.closed)
		k.in.awaitEmpty(k.ctx, callGrace)
		k.cancel()
		k.out.Finish(why.frames(k.client.Close()), flushTimeout+lingerTimeout, func() {
			_ = k.conn.NetConn().SetReadDeadline(time.Now().Add(lingerTimeout))
		})
	}()
}
