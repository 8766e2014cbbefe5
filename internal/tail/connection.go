package tail

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/internal/jsonrpc"
)

const (
	dialTimeout = 10 * time.Second

	// silence is how long the relay may send nothing while a reply is due.
	silence = 20 * time.Second

	maxMessageSize = 32 << 20
)

type handshakeError int

func (e handshakeError) Error() string {
	return fmt.Sprintf("the server answered %d %s instead of opening a WebSocket", int(e), http.StatusText(int(e)))
}

// message is anything that the relay sends.
type message struct {
	Result json.RawMessage
	Error  *jsonrpc.Error
	Params struct{ Result json.RawMessage }
}

// connection is a socket with at most one call under way. Its caller's
// goroutine shows the events, so a slow terminal slows the replay.
type connection struct {
	socket   *websocket.Conn
	show     func(json.RawMessage) error
	messages chan message
	ctx      context.Context // ends with the socket, and says why
	cancel   context.CancelCauseFunc
	reader   sync.WaitGroup
}

func dial(ctx context.Context, relay *url.URL, token string, show func(json.RawMessage) error) (*connection, error) {
	header := http.Header{}
	if token != "" {
		header.Set("Authorization", "Bearer "+token)
	}
	dialer := websocket.Dialer{Proxy: http.ProxyFromEnvironment, HandshakeTimeout: dialTimeout}
	socket, answer, err := dialer.DialContext(ctx, relay.String(), header)
	if answer != nil {
		answer.Body.Close()
	}
	if errors.Is(err, websocket.ErrBadHandshake) {
		return nil, handshakeError(answer.StatusCode)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot reach a relay at %s: %w", relay.Host, err)
	}
	socket.SetReadLimit(maxMessageSize)
	c := &connection{socket: socket, show: show, messages: make(chan message)}
	c.ctx, c.cancel = context.WithCancelCause(ctx)
	c.reader.Go(c.read)
	return c, nil
}

func (c *connection) read() {
	for c.ctx.Err() == nil {
		var m message
		if err := c.socket.ReadJSON(&m); err != nil {
			c.cancel(err)
			return
		}
		select {
		case c.messages <- m:
		case <-c.ctx.Done():
		}
	}
}

func (c *connection) close() {
	c.cancel(nil)
	c.socket.Close()
	c.reader.Wait()
}

// next shows an event or returns a reply. Any error of the relay's is returned,
// whether it refuses a call or aborts the subscription.
func (c *connection) next(timeout <-chan time.Time) (reply json.RawMessage, timedOut bool, err error) {
	select {
	case m := <-c.messages:
		switch {
		case m.Error != nil:
			return nil, false, withReason(m.Error)
		case m.Params.Result != nil:
			return nil, false, c.show(m.Params.Result)
		}
		return m.Result, false, nil
	case <-timeout:
		return nil, true, nil
	case <-c.ctx.Done():
		return nil, false, context.Cause(c.ctx)
	}
}

func withReason(err *jsonrpc.Error) error {
	if data, _ := err.Data.(map[string]any); data["reason"] != nil {
		return fmt.Errorf("%w: %v", err, data["reason"])
	}
	return err
}

// listen shows events for a while.
func (c *connection) listen(d time.Duration) error {
	for timeout := time.After(d); ; {
		if _, timedOut, err := c.next(timeout); timedOut || err != nil {
			return err
		}
	}
}

// call decodes a method's result, and shows the events that come before it.
func (c *connection) call(method string, result any, params ...any) error {
	_ = c.socket.SetWriteDeadline(time.Now().Add(silence))
	if err := c.socket.WriteJSON(map[string]any{"jsonrpc": "2.0", "id": 1, "method": method, "params": append([]any{}, params...)}); err != nil {
		return err
	}
	for {
		switch reply, timedOut, err := c.next(time.After(silence)); {
		case err != nil:
			return err
		case timedOut:
			return errors.New("the relay has gone silent")
		case reply != nil:
			return json.Unmarshal(reply, result)
		}
	}
}
