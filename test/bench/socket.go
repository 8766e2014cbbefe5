package main

import (
	"bufio"
	"context"
	"crypto/tls"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/websocket"
)

// readSize holds a burst's block, so that one read can take it.
const readSize = 48 << 10

// socket is a client. It shares the processor with the server, so it reads
// frames in place, and decodes only replies.
type socket struct {
	trial     *trial
	conn      *websocket.Conn
	awaited   bool // its subscriptions are part of the audience
	fromFirst bool // they are due their filters' past too
	reading   sync.WaitGroup

	mu       sync.Mutex
	checkers map[string]*checker
	pending  map[int]func(result json.RawMessage)
	lastID   int
}

func (t *trial) dial(awaited bool) (*socket, error) { return t.dialWith(nil, awaited) }

func (t *trial) dialWith(header http.Header, awaited bool) (*socket, error) {
	conn, err := t.handshake(header)
	if err != nil {
		return nil, err
	}
	k := &socket{trial: t, conn: conn, awaited: awaited, checkers: map[string]*checker{}, pending: map[int]func(json.RawMessage){}}
	k.reading.Go(func() {
		if err := readFrames(conn, k.receive); !errors.Is(err, net.ErrClosed) {
			t.fail(err)
		}
	})
	return k, nil
}

func (t *trial) handshake(header http.Header, subprotocols ...string) (*websocket.Conn, error) {
	dialer := websocket.Dialer{HandshakeTimeout: patience, ReadBufferSize: 256, WriteBufferSize: 512, Subprotocols: subprotocols}
	url := t.server.url
	if dialer.TLSClientConfig = t.trust; t.trust != nil {
		url = strings.Replace(url, "ws:", "wss:", 1)
	}
	conn, resp, err := dialer.DialContext(t.ctx, url, header)
	if err == nil {
		resp.Body.Close()
	}
	return conn, err
}

// reset ends a connection, and leaves no port waiting to be used again.
func reset(conn net.Conn) {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	_ = conn.(*net.TCPConn).SetLinger(0)
	conn.Close()
}

func (k *socket) close() {
	reset(k.conn.NetConn())
	k.reading.Wait()
}

// subscribe starts a subscription for each filter, and returns their ids.
func (k *socket) subscribe(filters []filter) ([]string, error) {
	var ids []string
	err := k.calls("eth_subscribe", len(filters), func(i int) string { return k.trial.spell(filters[i]) }, func(i int, result json.RawMessage) {
		id, f := string(result[1:len(result)-1]), filters[i]
		ids, k.checkers[id] = append(ids, id), &checker{filter: f, next: k.trial.ledger.count(f)}
		if k.fromFirst {
			k.checkers[id].next = 0
		}
		if k.awaited {
			k.trial.ledger.expect(f)
		}
	})
	if err != nil {
		return nil, err
	}
	return ids, nil
}

func (k *socket) unsubscribe(ids []string) error {
	return k.calls("eth_unsubscribe", len(ids),
		func(i int) string { return `["` + ids[i] + `"]` },
		func(i int, _ json.RawMessage) { delete(k.checkers, ids[i]) })
}

// calls makes count calls at once, and waits for them. The reader passes each
// result to answered, under the lock, before it reads on.
func (k *socket) calls(method string, count int, params func(int) string, answered func(int, json.RawMessage)) error {
	ctx, cancel := context.WithTimeoutCause(k.trial.ctx, patience, fmt.Errorf("no reply to %s", method))
	defer cancel()
	replies := make(chan struct{}, count)
	for i := range count {
		err := k.send(method, params(i), func(result json.RawMessage) {
			answered(i, result)
			replies <- struct{}{}
		})
		if err != nil {
			return err
		}
	}
	for range count {
		select {
		case <-replies:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}

// send makes a call without waiting for it.
func (k *socket) send(method, params string, answered func(json.RawMessage)) error {
	k.mu.Lock()
	k.lastID++
	message := request(k.lastID, method, params)
	k.pending[k.lastID] = answered
	k.mu.Unlock()
	return k.conn.WriteMessage(websocket.TextMessage, message)
}

func request(id int, method, params string) []byte {
	return fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%d,"method":%q,"params":%s}`, id, method, params)
}

// complete checks that every subscription has had all of its logs.
func (k *socket) complete() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, c := range k.checkers {
		if err := c.complete(k.trial.ledger.count(c.filter)); err != nil {
			return err
		}
	}
	return nil
}

// readFrames goes around the WebSocket library, which has read nothing past the
// handshake, since a server does not speak first.
func readFrames(conn *websocket.Conn, receive func([]byte) error) error {
	const final, opcodeBits = 0x80, 0x0f
	reader := bufio.NewReaderSize(conn.NetConn(), readSize)
	for {
		first, payload, err := nextFrame(reader)
		switch {
		case err != nil:
		case first == final|websocket.TextMessage:
			err = receive(payload)
		case first == final|websocket.PingMessage:
			_ = conn.WriteControl(websocket.PongMessage, payload, time.Now().Add(patience)) // the next read fails too
		default:
			err = fmt.Errorf("unexpected frame of opcode %d: %.200q", first&opcodeBits, payload)
		}
		if err != nil {
			return err
		}
	}
}

// nextFrame returns a frame's first byte, and its payload, which lasts until the next call.
func nextFrame(r *bufio.Reader) (first byte, payload []byte, err error) {
	const length16 = 126
	frame, err := r.Peek(2)
	if err != nil {
		return 0, nil, err
	}
	start, length := 2, int(frame[1])
	if length > length16 {
		return 0, nil, errors.New("a frame is masked, or larger than any that a load asks for")
	}
	if length == length16 {
		if frame, err = r.Peek(4); err != nil {
			return 0, nil, err
		}
		start, length = 4, int(binary.BigEndian.Uint16(frame[2:]))
	}
	if frame, err = r.Peek(start + length); err != nil {
		return 0, nil, err
	}
	_, err = r.Discard(len(frame))
	return frame[0], frame[start:], err
}

func (k *socket) receive(message []byte) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	id, s, ok := scan(message)
	if !ok {
		return k.receiveReply(message)
	}
	c := k.checkers[string(id)]
	if c == nil {
		return fmt.Errorf("a notification for %s, which is not subscribed", id)
	}
	err := c.see(s)
	if err == nil && k.awaited {
		k.trial.ledger.arrived(s)
	}
	return err
}

func (k *socket) receiveReply(message []byte) error {
	var reply struct {
		ID     int
		Result json.RawMessage
	}
	if json.Unmarshal(message, &reply) != nil || len(reply.Result) < len(`""`) || k.pending[reply.ID] == nil {
		return fmt.Errorf("unexpected message: %.300s", message)
	}
	k.pending[reply.ID](reply.Result)
	delete(k.pending, reply.ID)
	return nil
}
