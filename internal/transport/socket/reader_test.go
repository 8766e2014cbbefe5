package socket

import (
	"crypto/tls"
	"errors"
	"net"
	"net/http/httptest"
	"testing"
	"time"

	"subrelay/internal/transport"
)

// TLS 1.2 returns the last bytes together with io.EOF when close_notify has arrived behind
// them, and bufio keeps that error for its next read.
func TestAReaderKeepsNoErrorOfItsLastSocket(t *testing.T) {
	pong := []byte{0x8a, 0x80, 0, 0, 0, 0}
	certified := httptest.NewTLSServer(nil)
	certified.Close()
	port, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer port.Close()
	l := &Listener{shared: &transport.Shared{MaxMessageSize: 1 << 20}}
	connect := func() (*tls.Conn, *Conn) {
		near, err := net.Dial("tcp", port.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		far, err := port.Accept()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { near.Close(); far.Close() })
		client, server := tls.Client(near, &tls.Config{InsecureSkipVerify: true, MaxVersion: tls.VersionTLS12}), tls.Server(far, certified.TLS)
		go func() { _ = client.Handshake() }() // the server sees a failure too
		if err := server.Handshake(); err != nil {
			t.Fatal(err)
		}
		return client, &Conn{listener: l, conn: l.poller.Wrap(server)}
	}
	leaver, left := connect()
	stayer, stays := connect()
	_, leaverErr := leaver.Write(pong)
	_, stayerErr := stayer.Write(pong)
	if err := errors.Join(leaverErr, stayerErr, leaver.CloseWrite()); err != nil {
		t.Fatal(err)
	}
	time.Sleep(50 * time.Millisecond)

	r := l.borrowReader(left)
	if err := left.read(r); err != nil {
		t.Fatal(err)
	}
	l.returnReader(r)
	r.Conn, r.socket = stays.conn, stays // as the pool may not give it back
	if err := stays.read(r); err != nil {
		t.Fatalf("a healthy socket got another's error: %v", err)
	}
}
