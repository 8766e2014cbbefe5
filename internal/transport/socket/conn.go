package socket

import (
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
	"subrelay/internal/transport/wire"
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
	IP  string
	Out *edge.Outbox

	shared      *transport.Shared
	listener    *Listener
	conn        *wire.Conn
	subprotocol string
	speaking    sync.Mutex // held until there is a protocol
	protocol    Protocol
	watch       watchdog
	calls       calls

	release func() // its slots, as soon as it no longer counts against a limit
	done    func() // once it is closed

	closing atomic.Bool
	closed  sync.WaitGroup // done once the last frames are queued
}

func (l *Listener) newConn(conn *websocket.Conn, ip string) *Conn {
	k := &Conn{IP: ip, shared: l.shared, listener: l, conn: l.poller.Wrap(conn.NetConn()), subprotocol: conn.Subprotocol()}
	k.Out = l.shared.Edge.NewOutbox(k.conn, ip, k.cutOff)
	k.closed.Add(1)
	return k
}

// Subprotocol returns the one that the handshake agreed on.
func (k *Conn) Subprotocol() string { return k.subprotocol }

// serve has the socket read until it ends, and returns at once.
func (k *Conn) serve(release, done func()) {
	k.release, k.done = release, done
	k.watch.start(k)
	k.conn.Await(k.resume)
}

// resume reads what has arrived. Its goroutine ends with that, so an idle socket has no stack.
func (k *Conn) resume() {
	r := k.listener.borrowReader(k)
	if err := k.read(r); err != nil {
		k.end(err)
		return
	}
	k.listener.returnReader(r)
	k.conn.Await(k.resume)
}

func (k *Conn) end(err error) {
	defer k.done()
	k.watch.stop()
	k.calls.end()
	k.protocol.Stop()
	k.release()

	if closed, ok := errors.AsType[*websocket.CloseError](err); ok && closed.Code != websocket.CloseAbnormalClosure {
		k.Close(Farewell{Code: closed.Code})
	} else {
		k.Out.Sever()
		k.Close(Farewell{})
	}
	k.closed.Wait()
	k.Out.Wait()
	k.protocol.Closed()
	if errors.Is(err, websocket.ErrReadLimit) {
		// Closing on unread data resets the connection, and the client
		// would never see the 1009.
		_ = k.conn.SetReadDeadline(time.Now().Add(lingerTimeout))
		_, _ = io.Copy(io.Discard, k.conn)
	}
	k.conn.Close()
}

// read returns nil between two messages, when the buffer is empty.
func (k *Conn) read(r *reader) error {
	for {
		taken, err := r.takeHeartbeat()
		if err == nil && !taken {
			err = k.readNext(r.frames)
		}
		for err == nil && k.closing.Load() { // read on, to the answer to our close frame
			_, _, err = r.frames.NextReader()
		}
		if err != nil || r.buffer.Buffered() == 0 {
			return err
		}
	}
}

func (k *Conn) pinged(payload []byte) {
	k.watch.heard()
	k.Out.SendLatest(appendFrame(nil, websocket.PongMessage, payload)) // as RFC 6455 allows
}

// readNext reads a message to its end, unless the socket is closing.
func (k *Conn) readNext(frames *websocket.Conn) error {
	kind, r, err := frames.NextReader()
	if err != nil || k.closing.Load() {
		return err
	}
	k.watch.use()
	ctx := k.Hold()
	defer k.Release()

	tab := k.shared.Memory.Account(k.IP).NewTab()
	late := time.AfterFunc(arrivalTimeout, func() { k.Close(unfinished()) })
	message, err := tab.ReadRequest(ctx, r)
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
	k.calls.end()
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
		defer k.closed.Done()
		k.speaking.Lock()
		defer k.speaking.Unlock()
		k.protocol.Settle()
		k.calls.end()
		k.Out.Finish(appendCloseFrame(k.protocol.LastWords(why), why.Code, why.Reason), flushTimeout+lingerTimeout, func() {
			_ = k.conn.SetReadDeadline(time.Now().Add(lingerTimeout))
		})
	}()
}
