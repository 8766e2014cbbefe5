package wire

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http/httptest"
	"os"
	"runtime"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func tcpPair(t *testing.T) (ours, theirs net.Conn) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	if theirs, err = net.Dial("tcp", listener.Addr().String()); err == nil {
		ours, err = listener.Accept()
	}
	if err != nil {
		t.Fatal(err)
	}
	return ours, theirs
}

func tlsPair(t *testing.T) (ours, theirs net.Conn) {
	certified := httptest.NewTLSServer(nil)
	certified.Close()
	ours, theirs = tcpPair(t)
	server, client := tls.Server(ours, certified.TLS), tls.Client(theirs, &tls.Config{InsecureSkipVerify: true})
	shaken := make(chan error)
	go func() { shaken <- server.Handshake() }()
	if err := errors.Join(client.Handshake(), <-shaken); err != nil {
		t.Fatal(err)
	}
	return server, client
}

// overEach runs a test on each kind of connection.
func overEach(t *testing.T, test func(t *testing.T, c *Conn, peer net.Conn)) {
	for name, pair := range map[string]func(*testing.T) (net.Conn, net.Conn){
		"tcp": tcpPair, "tls": tlsPair, "pipe": func(*testing.T) (net.Conn, net.Conn) { return net.Pipe() },
	} {
		t.Run(name, func(t *testing.T) {
			ours, theirs := pair(t)
			c := new(Poller).Wrap(ours)
			defer c.Close()
			defer theirs.Close()
			test(t, c, theirs)
		})
	}
}

// awaitByte returns what a read gives once the connection resumes.
func awaitByte(c *Conn) func() (byte, error) {
	var got [1]byte
	done := make(chan error)
	c.Await(func() {
		_, err := c.Read(got[:])
		done <- err
	})
	return func() (byte, error) {
		select {
		case err := <-done:
			return got[0], err
		case <-time.After(20 * time.Second):
			return 0, errors.New("it was never resumed")
		}
	}
}

func TestEveryByteResumesIt(t *testing.T) {
	overEach(t, func(t *testing.T, c *Conn, peer net.Conn) {
		for _, text := range []string{"a", "all in one record"} {
			for i := range len(text) {
				next := awaitByte(c)
				if i == 0 {
					go func() { _, _ = io.WriteString(peer, text) }()
				}
				if got, err := next(); got != text[i] || err != nil {
					t.Fatalf("byte %d of %q: got %q, %v", i, text, got, err)
				}
			}
		}
		next := awaitByte(c)
		peer.Close()
		if _, err := next(); !errors.Is(err, io.EOF) {
			t.Errorf("after a close: %v", err)
		}
	})
}

func TestADeadlineEndsTheWait(t *testing.T) {
	overEach(t, func(t *testing.T, c *Conn, _ net.Conn) {
		next := awaitByte(c)
		_ = c.SetDeadline(time.Now().Add(time.Millisecond))
		for _, when := range []string{"during", "before"} {
			if _, err := next(); !errors.Is(err, os.ErrDeadlineExceeded) {
				t.Errorf("set %s the wait: %v", when, err)
			}
			if when == "during" {
				next = awaitByte(c)
			}
		}
	})
}

func TestWritesThatDoNotFitWaitAndKeepTheirOrder(t *testing.T) {
	overEach(t, func(t *testing.T, c *Conn, peer net.Conn) {
		long := bytes.Repeat([]byte("0123456"), 2<<20)
		written := make(chan error)
		go func() {
			_, err := c.Write(long)
			written <- errors.Join(err, c.WriteParts(net.Buffers{[]byte("a"), []byte("b")}))
		}()
		got := make([]byte, len(long)+2)
		if _, err := io.ReadFull(peer, got); errors.Join(err, <-written) != nil || string(got) != string(long)+"ab" {
			t.Fatalf("the bytes differ; %v", err)
		}

		_ = c.SetWriteDeadline(time.Now().Add(10 * time.Millisecond))
		if _, err := c.Write(bytes.Repeat(long, 4)); err == nil {
			t.Fatal("a write to a stalled peer has no error")
		}
		if _, err := c.Write([]byte("after half a frame")); !errors.Is(err, net.ErrClosed) {
			t.Errorf("the next write got %v", err)
		}
	})
}

func TestSilentConnectionsShareAGoroutine(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it takes epoll")
	}
	var p Poller
	before := runtime.NumGoroutine()
	for _, pair := range []func(*testing.T) (net.Conn, net.Conn){tcpPair, tlsPair} {
		for range 20 {
			ours, theirs := pair(t)
			c := p.Wrap(ours)
			defer theirs.Close()
			defer c.Close()
			c.Await(func() { t.Error("resumed with nothing to read") })
		}
	}
	if added := runtime.NumGoroutine() - before; added > 10 {
		t.Errorf("40 connections added %d goroutines", added)
	}
}
