package socket

import (
	"bufio"
	"encoding/base64"
	"net"
	"net/http"
	"time"

	"github.com/gorilla/websocket"
)

// readSize holds a usual request, and a larger one bypasses the buffer.
const readSize = 1 << 10

// reader is the WebSocket library's connection, with its buffer. Between two messages
// that has no state, so a socket borrows one only while it has something to read.
type reader struct {
	net.Conn // of the socket that has it
	socket   *Conn
	buffer   *bufio.Reader
	frames   *websocket.Conn
}

// borrowReader returns one that reads k.
func (l *Listener) borrowReader(k *Conn) *reader {
	r, ok := l.readers.Get().(*reader)
	if !ok {
		r = newReader(l.shared.MaxMessageSize)
	}
	r.Conn, r.socket = k.conn, k
	return r
}

// returnReader takes back one whose buffer is empty, and that has had no error.
func (l *Listener) returnReader(r *reader) {
	r.Conn, r.socket = nil, nil
	r.buffer.Reset(r) // TLS can give an error with the last bytes, which the buffer would keep for the next socket
	l.readers.Put(r)
}

// newReader shakes hands with nobody, since the library has no other way to a connection.
func newReader(limit int64) *reader {
	r := &reader{Conn: nobody{}}
	r.buffer = bufio.NewReaderSize(r, readSize)
	upgrader := websocket.Upgrader{WriteBufferPool: noBuffers{}}
	frames, err := upgrader.Upgrade(hijacked{reader: r}, &http.Request{Method: http.MethodGet, Header: http.Header{
		"Connection": {"upgrade"}, "Upgrade": {"websocket"},
		"Sec-Websocket-Version": {"13"}, "Sec-Websocket-Key": {base64.StdEncoding.EncodeToString(make([]byte, 16))},
	}}, nil)
	if err != nil {
		panic(err) // nothing in it varies
	}
	frames.SetReadLimit(limit)
	frames.SetPingHandler(func(payload string) error {
		r.socket.pinged([]byte(payload))
		return nil
	})
	frames.SetPongHandler(func(string) error {
		r.socket.watch.heard()
		return nil
	})
	frames.SetCloseHandler(func(int, string) error { return nil }) // the socket answers, once its slots are free
	r.frames = frames
	return r
}

// takeHeartbeat reads the next frame if it is a well-formed ping or pong. The library
// would go on from there to wait for a message.
func (r *reader) takeHeartbeat() (taken bool, err error) {
	const masked, keySize = 0x80, 4
	header, err := r.buffer.Peek(2)
	if err != nil {
		return false, err
	}
	isPing, length := header[0] == finalFragment|websocket.PingMessage, int(header[1]^masked)
	if !isPing && header[0] != finalFragment|websocket.PongMessage || length > maxShortLength {
		return false, nil
	}
	frame, err := r.buffer.Peek(len(header) + keySize + length)
	if err != nil {
		return false, err
	}
	key, payload := frame[len(header):][:keySize], frame[len(header)+keySize:]
	for i := range payload {
		payload[i] ^= key[i%keySize]
	}
	if isPing {
		r.socket.pinged(payload)
	} else {
		r.socket.watch.heard()
	}
	_, err = r.buffer.Discard(len(frame))
	return true, err
}

type hijacked struct {
	http.ResponseWriter
	reader *reader
}

func (h hijacked) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	return h.reader, bufio.NewReadWriter(h.reader.buffer, bufio.NewWriterSize(h.reader, 16)), nil
}

type nobody struct{ net.Conn }

func (nobody) Write(p []byte) (int, error) { return len(p), nil }
func (nobody) SetDeadline(time.Time) error { return nil }

// noBuffers keeps the library from making one to write with: the outbox does the writing.
type noBuffers struct{}

func (noBuffers) Get() any { return nil }
func (noBuffers) Put(any)  {}
