package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"github.com/gorilla/websocket"

	"subrelay/internal/source/simnet"
)

// transport is a way to the relay other than JSON-RPC.
type transport struct {
	name, setting string

	// open subscribes, and returns the connection and what reads it until it fails.
	open func(t *trial, f filter, notified func([]byte) error) (conn net.Conn, read func() error, err error)
}

var (
	sse     = &transport{"SSE", "SSE_ENABLED=true", openEvents}
	graphQL = &transport{"GraphQL", "GRAPHQL_ENABLED=true", openGraphQL}
)

// listener is a client of a transport, with one subscription, which is awaited.
type listener struct {
	ledger  *ledger
	conn    net.Conn
	reading sync.WaitGroup

	mu      sync.Mutex
	checker checker
}

// listen is connect for a transport, with one filter for each client.
func (t *trial) listen(over *transport, count int, filterOf func(i int) filter) error {
	err := t.dialAll(count, func(i int) error {
		l, err := t.newListener(over, filterOf(i))
		if err == nil {
			t.keep(l)
		}
		return err
	})
	if err != nil {
		return err
	}
	// GraphQL does not acknowledge a subscribe.
	var active float64
	if !eventually(func() bool {
		text, _ := t.server.get("/metrics") // a failure reads as none
		active, _ = figureIn(text, `(?m)^subrelay_active_subscriptions\S* (\S+)`)
		return int(active) == count || t.ctx.Err() != nil
	}) {
		return fmt.Errorf("%.0f of %d subscriptions started", active, count)
	}
	return t.pause(quiet)
}

func (t *trial) newListener(over *transport, f filter) (*listener, error) {
	l := &listener{ledger: t.ledger, checker: checker{filter: f, next: t.ledger.count(f)}}
	conn, read, err := over.open(t, f, l.notified)
	if err != nil {
		return nil, err
	}
	l.conn = conn
	t.ledger.expect(f)
	l.reading.Go(func() {
		if err := read(); !errors.Is(err, net.ErrClosed) {
			t.fail(err)
		}
	})
	return l, nil
}

func (l *listener) notified(message []byte) error {
	s, ok := stampIn(message)
	if !ok {
		return fmt.Errorf("unexpected message: %.300s", message)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	err := l.checker.see(s)
	if err == nil {
		l.ledger.arrived(s)
	}
	return err
}

func (l *listener) complete() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.checker.complete(l.ledger.count(l.checker.filter))
}

func (l *listener) close() {
	reset(l.conn)
	l.reading.Wait()
}

// openEvents asks for server-sent events, over HTTP/1.1.
func openEvents(t *trial, f filter, notified func([]byte) error) (net.Conn, func() error, error) {
	host := strings.TrimPrefix(t.server.url, "ws://")
	conn, err := (&net.Dialer{Timeout: patience}).DialContext(t.ctx, "tcp", host)
	if err != nil {
		return nil, nil, err
	}
	return conn, func() error {
		query := url.Values{"address": {f.token()}, "topics": {simnet.TransferTopic}}
		if _, err := fmt.Fprintf(conn, "GET /sse/logs?%s HTTP/1.1\r\nHost: %s\r\n\r\n", query.Encode(), host); err != nil {
			return err
		}
		resp, err := http.ReadResponse(bufio.NewReaderSize(conn, readSize), nil)
		if err != nil {
			return err
		}
		defer resp.Body.Close()
		defer conn.Close() // first, or closing the body would read it to its end
		if resp.StatusCode != http.StatusOK {
			return fmt.Errorf("server-sent events: %s", resp.Status)
		}
		return readEvents(bufio.NewReader(resp.Body), notified)
	}, nil
}

// readEvents passes on the data of every event but a checkpoint.
func readEvents(r *bufio.Reader, notified func([]byte) error) error {
	for checkpoint := false; ; {
		line, err := r.ReadSlice('\n')
		switch {
		case err != nil:
		case string(line) == "\n":
			checkpoint = false
		case string(line) == "event: checkpoint\n":
			checkpoint = true
		case bytes.HasPrefix(line, []byte("data:")) && !checkpoint:
			err = notified(line)
		}
		if err != nil {
			return err
		}
	}
}

// logFields are all that a log has.
const logFields = "address topics data blockNumber blockHash blockTimestamp transactionHash transactionIndex logIndex removed event args late cursor"

// openGraphQL speaks graphql-transport-ws.
func openGraphQL(t *trial, f filter, notified func([]byte) error) (net.Conn, func() error, error) {
	conn, err := t.handshake(nil, "graphql-transport-ws")
	if err != nil {
		return nil, nil, err
	}
	query := fmt.Sprintf("subscription { logs(address: [%q], topics: [%q]) { %s } }", f.token(), simnet.TransferTopic, logFields)
	return conn.NetConn(), func() error {
		if err := conn.WriteMessage(websocket.TextMessage, []byte(`{"type":"connection_init"}`)); err != nil {
			return err
		}
		acknowledged := false
		return readFrames(conn, func(message []byte) error {
			if !acknowledged && bytes.Contains(message, []byte(`"connection_ack"`)) {
				acknowledged = true
				return conn.WriteMessage(websocket.TextMessage, fmt.Appendf(nil, `{"id":"1","type":"subscribe","payload":{"query":%q}}`, query))
			}
			return notified(message)
		})
	}, nil
}
