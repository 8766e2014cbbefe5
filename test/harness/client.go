package harness

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gorilla/websocket"
)

// Client is a WebSocket client. It reads all the time and keeps each frame
// until the test takes it.
type Client struct {
	t      testing.TB
	conn   *websocket.Conn
	lastID int
	done   chan struct{}

	mu     sync.Mutex
	frames []Frame
	ended  error
}

// Frame is a message from the relay.
type Frame struct {
	Text    string    `json:"-"`
	Arrived time.Time `json:"-"`
	Batch   []Frame   `json:"-"` // the replies in an array

	ID     json.RawMessage
	Result json.RawMessage
	Error  *Error
	Params struct {
		Subscription string
		Result       json.RawMessage
	}
}

// Error is the error in a frame.
type Error struct {
	Code    int
	Message string
	Data    json.RawMessage
}

// Code returns the frame's error code, or 0.
func (f Frame) Code() int {
	if f.Error == nil {
		return 0
	}
	return f.Error.Code
}

func parseFrame(text []byte) (Frame, error) {
	frame := Frame{Text: string(text), Arrived: time.Now()}
	if !strings.HasPrefix(frame.Text, "[") {
		err := json.Unmarshal(text, &frame)
		return frame, err
	}
	err := json.Unmarshal(text, &frame.Batch)
	for i := range frame.Batch {
		frame.Batch[i].Text = frame.Text
	}
	return frame, err
}

// Dial connects to the relay. Each header is "Name: value".
func (r *Relay) Dial(t testing.TB, headers ...string) *Client {
	t.Helper()
	return Connect(t, Dial(t, &websocket.Dialer{}, r.URL, headers...))
}

// DialTogether makes n connections at the same moment, each with one header.
func (r *Relay) DialTogether(t testing.TB, n int, header func(i int) string) []*Client {
	t.Helper()
	conns, errs := make([]*websocket.Conn, n), make([]error, n)
	var dials sync.WaitGroup
	for i := range n {
		dials.Go(func() { conns[i], errs[i] = dial(t, &websocket.Dialer{}, r.URL, header(i)) })
	}
	dials.Wait()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
	clients := make([]*Client, n)
	for i, conn := range conns {
		clients[i] = Connect(t, conn)
	}
	return clients
}

// Dial opens a bare socket, which nothing reads until it is given to [Connect].
func Dial(t testing.TB, dialer *websocket.Dialer, url string, headers ...string) *websocket.Conn {
	t.Helper()
	conn, err := dial(t, dialer, url, headers...)
	if err != nil {
		t.Fatal(err)
	}
	return conn
}

func dial(t testing.TB, dialer *websocket.Dialer, url string, headers ...string) (*websocket.Conn, error) {
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	conn, resp, err := dialer.DialContext(ctx, url, headerOf(headers))
	if err != nil {
		return nil, fmt.Errorf("connecting to %s: %w", url, err)
	}
	resp.Body.Close()
	t.Cleanup(func() { conn.Close() })
	return conn, nil
}

// Connect makes a client of an open socket.
func Connect(t testing.TB, conn *websocket.Conn) *Client {
	c := &Client{t: t, conn: conn, done: make(chan struct{})}
	go c.read()
	t.Cleanup(c.Close)
	return c
}

func (c *Client) read() {
	defer close(c.done)
	for {
		_, text, err := c.conn.ReadMessage()
		var frame Frame
		if err == nil {
			frame, err = parseFrame(text)
		}
		c.mu.Lock()
		c.ended = err
		if err == nil {
			c.frames = append(c.frames, frame)
		}
		c.mu.Unlock()
		if err != nil {
			return
		}
	}
}

// Close drops the connection without a closing handshake.
func (c *Client) Close() {
	c.conn.Close()
	<-c.done
}

// Send sends one text message.
func (c *Client) Send(text string) {
	c.t.Helper()
	if err := c.conn.WriteMessage(websocket.TextMessage, []byte(text)); err != nil {
		c.t.Fatalf("sending %.200s: %v", text, err)
	}
}

// TrySend is Send on a socket that the relay may be closing.
func (c *Client) TrySend(text string) { _ = c.conn.WriteMessage(websocket.TextMessage, []byte(text)) }

// Request returns the text of a call. Use json.RawMessage for a param that is
// already JSON.
func Request(id int, method string, params ...any) string {
	text, err := json.Marshal(map[string]any{"jsonrpc": "2.0", "id": id, "method": method, "params": append([]any{}, params...)})
	if err != nil {
		panic(err) // a mistake in the test
	}
	return string(text)
}

// Ask sends a call, and returns a function that waits for its reply.
func (c *Client) Ask(method string, params ...any) (reply func() Frame) {
	c.t.Helper()
	c.lastID++
	id := strconv.Itoa(c.lastID)
	c.Send(Request(c.lastID, method, params...))
	return func() Frame {
		c.t.Helper()
		return c.take("the reply to "+method, func(f Frame) bool { return string(f.ID) == id })
	}
}

// Call sends a call and returns its reply.
func (c *Client) Call(method string, params ...any) Frame {
	c.t.Helper()
	return c.Ask(method, params...)()
}

// Next takes the oldest frame.
func (c *Client) Next() Frame {
	c.t.Helper()
	return c.take("a frame", func(Frame) bool { return true })
}

// take removes the oldest frame that is wanted.
func (c *Client) take(what string, wanted func(Frame) bool) (frame Frame) {
	c.t.Helper()
	found, ended := false, error(nil)
	poll(func() bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		if i := slices.IndexFunc(c.frames, wanted); i >= 0 {
			frame, found = c.frames[i], true
			// Shift the head, not the tail, so that taking in order is cheap.
			copy(c.frames[1:], c.frames[:i])
			c.frames = c.frames[1:]
		}
		ended = c.ended
		return found || ended != nil
	})
	if !found {
		c.t.Fatalf("did not get %s; socket error: %v; other frames: %.1000s", what, ended, c.untaken())
	}
	return frame
}

// Rest takes every frame that has arrived.
func (c *Client) Rest() (frames []Frame) {
	c.mu.Lock()
	defer c.mu.Unlock()
	frames, c.frames = c.frames, nil
	return frames
}

func (c *Client) untaken() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	var text strings.Builder
	for _, f := range c.frames {
		text.WriteString("\n" + f.Text)
	}
	return text.String()
}

// ExpectNothingElse makes a call, and expects that the test has taken every
// frame up to its reply.
func (c *Client) ExpectNothingElse() {
	c.t.Helper()
	c.Call("eth_chainId")
	if text := c.untaken(); text != "" {
		c.t.Fatalf("unexpected frames: %.1000s", text)
	}
}

// ExpectClose waits for the relay to close the socket with a code, and returns
// the reason that it gave.
func (c *Client) ExpectClose(code int) string {
	c.t.Helper()
	select {
	case <-c.done:
	case <-time.After(Patience):
		c.t.Fatalf("the socket is still open, want close %d", code)
	}
	closed, ok := errors.AsType[*websocket.CloseError](c.ended)
	if !ok || closed.Code != code {
		c.t.Fatalf("the socket ended with %v, want close %d", c.ended, code)
	}
	return closed.Text
}
