package wsserver

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/relay"
)

// maxInFlight is how many of a socket's messages are answered at once. While
// that many are, the socket is not read.
const maxInFlight = 64

// callGrace is how long a closing socket waits for its calls in flight. One may
// be a transaction on its way.
const callGrace = 2 * time.Second

// socket is one client's connection.
type socket struct {
	server *Server
	conn   *websocket.Conn
	ip     string
	client *relay.Client
	out    outbox
	watch  watchdog

	ctx      context.Context // ends when no more replies can be sent
	cancel   context.CancelFunc
	inFlight chan struct{}
	calls    sync.WaitGroup
	closing  atomic.Bool
	closed   chan struct{} // closed once the last frames are queued
}

func newSocket(s *Server, conn *websocket.Conn, ip string) *socket {
	k := &socket{
		server: s, conn: conn, ip: ip,
		inFlight: make(chan struct{}, maxInFlight), closed: make(chan struct{}),
	}
	k.client = s.cfg.Relay.Connect(ip, k)
	k.ctx, k.cancel = context.WithCancel(context.Background())
	k.out = outbox{conn: conn.NetConn(), writers: &s.writers, limit: s.cfg.MaxBacklog, onFull: k.cutOff}

	conn.SetReadLimit(s.cfg.MaxMessageSize)
	conn.SetPingHandler(func(payload string) error {
		k.watch.heard()
		k.out.send(entry{frames: appendFrame(nil, websocket.PongMessage, []byte(payload))})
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
	release()

	if closed, ok := errors.AsType[*websocket.CloseError](err); ok && closed.Code != websocket.CloseAbnormalClosure {
		k.close(farewell{code: closed.Code})
	} else {
		k.out.sever()
		k.close(farewell{})
	}
	<-k.closed
	k.out.writer.Wait()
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
		_, message, err := k.conn.ReadMessage()
		if err != nil {
			return err
		}
		if k.watch.use(); k.closing.Load() {
			continue // read on, to the answer to our close frame
		}
		k.inFlight <- struct{}{}
		k.calls.Go(func() {
			defer func() { <-k.inFlight }()
			k.answer(message)
		})
	}
}

func (k *socket) answer(message []byte) {
	x := exchange{server: k.server, ip: k.ip, socket: k}
	reply := x.run(k.ctx, message)
	if reply == nil || k.ctx.Err() != nil {
		return
	}
	k.out.send(entry{frames: appendFrame(nil, websocket.TextMessage, reply), written: func() {
		for _, s := range x.streams {
			s.replied()
		}
	}})
}

func (k *socket) cutOff() {
	k.server.cfg.Metrics.ClosedSlow()
	k.cancel()
	k.close(tooSlow())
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
		k.awaitCalls()
		k.cancel()
		k.out.finish(why.frames(k.client.Close()))
	}()
}

// awaitCalls returns once it has held every slot for a call, or gives up.
func (k *socket) awaitCalls() {
	ctx, cancel := context.WithTimeout(k.ctx, callGrace)
	defer cancel()
	for range maxInFlight {
		select {
		case k.inFlight <- struct{}{}:
			defer func() { <-k.inFlight }()
		case <-ctx.Done():
			return
		}
	}
}
