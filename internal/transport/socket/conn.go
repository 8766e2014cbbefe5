package socket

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
	"subrelay/internal/transport"
	"subrelay/internal/transport/edge"
	"subrelay/internal/transport/httpapi"
)

const (
	// flushTimeout is how long a closing socket has to take its last frames.
	flushTimeout = 5 * time.Second

	// lingerTimeout is how long a client has to answer the close frame.
	lingerTimeout = time.Second

	// arrivalTimeout is how long a message may take from its first byte to its last.
	// Room is kept for it meanwhile.
	arrivalTimeout = memory.MaxWait + httpapi.TransferTimeout
)

// Protocol is what is spoken on one socket.
type Protocol interface {
	// Receive takes a message, and must close the tab that it is on. Pings are not
	// read until it returns.
	Receive(message []byte, tab *memory.Tab)

	// Busy reports whether it has a subscription, or a message to answer.
	Busy() bool

	// Settle gives its calls a moment to finish, before the socket's context ends.
	Settle()

	// LastWords ends its subscriptions, and returns the frames that precede the close.
	LastWords(Farewell) []byte

	// Stop ends its subscriptions and waits for its calls, once nothing more is read.
	Stop()

	// Closed says that nothing more is written either.
	Closed()
}

// Conn is one client's socket.
type Conn struct {
	IP      string
	Out     *edge.Outbox
	Context context.Context // for its calls; it ends when no more replies can be sent

	shared   *transport.Shared
	conn     *websocket.Conn
	speaking sync.Mutex // held until there is a protocol
	protocol Protocol
	watch    watchdog

	cancel  context.CancelFunc
	closing atomic.Bool
	closed  chan struct{} // closed once the last frames are queued
}

func newConn(shared *transport.Shared, conn *websocket.Conn, ip string) *Conn {
	k := &Conn{IP: ip, shared: shared, conn: conn, closed: make(chan struct{})}
	k.Context, k.cancel = context.WithCancel(transport.Claim(context.Background(), ip))
	k.Out = shared.Edge.NewOutbox(conn.NetConn(), ip, k.cutOff)
	conn.SetReadLimit(shared.MaxMessageSize)
	conn.SetPingHandler(func(payload string) error {
		k.watch.heard()
		k.Out.SendLatest(appendFrame(nil, websocket.PongMessage, []byte(payload))) // as RFC 6455 allows
		return nil
	})
	conn.SetPongHandler(func(string) error {
		k.watch.heard()
		return nil
	})
	conn.SetCloseHandler(func(int, string) error { return nil }) // serve answers, once the slots are free
	return k
}

// Subprotocol returns the one that the handshake agreed on.
func (k *Conn) Subprotocol() string { return k.conn.Subprotocol() }

// serve reads the socket until it ends. It calls release as soon as the socket
// no longer counts against a limit.
func (k *Conn) serve(release func()) {
	k.watch.start(k)
	err := k.read()
	k.watch.stop()
	k.cancel()
	k.protocol.Stop()
	release()

	if closed, ok := errors.AsType[*websocket.CloseError](err); ok && closed.Code != websocket.CloseAbnormalClosure {
		k.Close(Farewell{Code: closed.Code})
	} else {
		k.Out.Sever()
		k.Close(Farewell{})
	}
	<-k.closed
	k.Out.Wait()
	k.protocol.Closed()
	if errors.Is(err, websocket.ErrReadLimit) {
		// Closing on unread data resets the connection, and the client
		// would never see the 1009.
		_ = k.conn.SetReadDeadline(time.Now().Add(lingerTimeout))
		_, _ = io.Copy(io.Discard, k.conn.NetConn())
	}
	k.conn.Close()
}

func (k *Conn) read() error {
	for {
		kind, r, err := k.conn.NextReader()
		if err != nil {
			return err
		}
		k.watch.use()
		if k.closing.Load() {
			continue // read on, to the answer to our close frame
		}
		// On a goroutine of its own, since the stack that it grows would stay with an idle socket.
		read := make(chan error)
		go func() { read <- k.readMessage(kind, r) }()
		if err := <-read; err != nil {
			return err
		}
	}
}

func (k *Conn) readMessage(kind int, r io.Reader) error {
	tab := k.shared.Memory.Account(k.IP).NewTab()
	late := time.AfterFunc(arrivalTimeout, func() { k.Close(unfinished()) })
	message, err := tab.ReadRequest(k.Context, r)
	late.Stop()
	switch {
	case err != nil && !memory.IsFull(err):
		tab.Close()
		return err
	case k.closing.Load():
	case err != nil:
		k.Close(TryLater(k.shared.Errors.Explain(err, k.IP, "")))
	case kind == websocket.TextMessage && !utf8.Valid(message):
		k.Close(notText())
	default:
		k.protocol.Receive(message, tab)
		return nil
	}
	tab.Close()
	return nil
}

func (k *Conn) cutOff(limit string) {
	k.shared.Metrics.ClosedSlow()
	k.cancel()
	k.Close(tooSlow(limit))
}

// Close lets the socket's calls finish, ends its subscriptions, flushes its queue
// and says why. It may be called under any lock, as the work is done on a
// goroutine of its own.
func (k *Conn) Close(why Farewell) {
	if k.closing.Swap(true) {
		return
	}
	go func() {
		defer close(k.closed)
		k.speaking.Lock()
		defer k.speaking.Unlock()
		k.protocol.Settle()
		k.cancel()
		k.Out.Finish(appendCloseFrame(k.protocol.LastWords(why), why.Code, why.Reason), flushTimeout+lingerTimeout, func() {
			_ = k.conn.NetConn().SetReadDeadline(time.Now().Add(lingerTimeout))
		})
	}()
}
