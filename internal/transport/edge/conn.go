package edge

import (
	"io"
	"net"
	"net/http"
	"time"
)

// Conn is what an outbox writes to. A [net.Conn] is one.
type Conn interface {
	io.Writer

	// SetDeadline makes writes fail from then on, even one that is blocked.
	SetDeadline(time.Time) error
}

// writeParts uses one system call, if the connection has a way to.
func writeParts(conn Conn, parts net.Buffers) error {
	if gathering, ok := conn.(interface{ WriteParts(net.Buffers) error }); ok {
		return gathering.WriteParts(parts)
	}
	_, err := parts.WriteTo(conn)
	return err
}

// ResponseConn returns the body of an HTTP response as a [Conn]. The handler must
// end the outbox and call [Outbox.Wait] before it returns.
func ResponseConn(w http.ResponseWriter) Conn {
	return responseConn{w, http.NewResponseController(w)}
}

type responseConn struct {
	body    io.Writer
	control *http.ResponseController
}

func (c responseConn) Write(p []byte) (int, error) {
	n, err := c.body.Write(p)
	if err != nil {
		return n, err
	}
	return n, c.control.Flush()
}

func (c responseConn) SetDeadline(t time.Time) error { return c.control.SetWriteDeadline(t) }
