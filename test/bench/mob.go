package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"subrelay/test/harness"
)

// crowdLines is the most connections of one IP in a crowd. It keeps 200 of them
// inside WS_CONNECTION_LIMIT, and inside the kernel's memory for sockets.
const crowdLines = 20

// mob is the greedy side of a trial.
type mob struct {
	trial   *trial
	crowd   int // how many IPs, or 0 for one alone
	ctx     context.Context
	stop    context.CancelFunc // ends every connection
	running sync.WaitGroup

	started bool
	opened  atomic.Bool // any connection
}

// hog is one IP of a mob.
type hog struct {
	*mob
	n int
}

func (t *trial) newMob(crowd int) *mob {
	m := &mob{trial: t, crowd: crowd}
	m.ctx, m.stop = context.WithCancel(t.ctx)
	return m
}

func (m *mob) start(send func(hog)) {
	m.started = true
	for n := range max(m.crowd, 1) {
		send(hog{m, n})
	}
}

// disperse stops the mob, and waits until it has gone.
func (m *mob) disperse() error {
	m.stop()
	m.running.Wait()
	if m.started && !m.opened.Load() {
		return errors.New("no greedy client could connect")
	}
	return nil
}

func forwardedFor(ip string) http.Header { return http.Header{"X-Forwarded-For": {ip}} }

// ip is only ever a header's value.
func (h hog) ip() string { return fmt.Sprintf("198.18.%d.%d", h.n>>8, h.n&0xff) }

// unique returns a number that is different for each IP and each i.
func (h hog) unique(i int) int { return (h.n+1)*1_000_000 + i }

// deaf runs script on each of count sockets, which read nothing.
func (h hog) deaf(count int, script func(l *line, i int)) {
	h.each(count, func() (*line, error) { return h.dial(forwardedFor(h.ip())) }, script)
}

// listening is deaf for sockets that take all that they are sent.
func (h hog) listening(count int, script func(l *line, i int)) {
	h.deaf(count, func(l *line, i int) {
		h.running.Go(l.drain)
		script(l, i)
	})
}

// posting sends a body on each of count HTTP connections, which read nothing.
func (h hog) posting(count int, body []byte) {
	addr := h.trial.server.addr("http")
	h.each(count, func() (*line, error) {
		conn, err := harness.NarrowDialer().NetDial("tcp", addr)
		if err != nil {
			return nil, err
		}
		h.opened.Store(true)
		return h.keep(conn), nil
	}, func(l *line, _ int) {
		const head = "POST / HTTP/1.1\r\nHost: %s\r\nX-Forwarded-For: %s\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n"
		l.write(fmt.Appendf(nil, head, addr, h.ip(), len(body)), body)
	})
}

// each does not wait. The relay is free to turn a greedy client away.
func (h hog) each(count int, open func() (*line, error), script func(l *line, i int)) {
	if h.crowd > 0 {
		count = min(count, crowdLines)
	}
	for i := range count {
		h.running.Go(func() {
			if l, err := open(); err == nil {
				script(l, i)
			}
		})
	}
}

// dial opens a socket for which the kernel holds little, so that the relay has to.
func (m *mob) dial(header http.Header) (*line, error) {
	dialer := harness.NarrowDialer()
	dialer.HandshakeTimeout, dialer.ReadBufferSize, dialer.WriteBufferSize = patience, 256, 256
	narrow := dialer.NetDial
	var l *line
	dialer.NetDial = func(network, addr string) (net.Conn, error) {
		conn, err := narrow(network, addr)
		if err == nil {
			l = m.keep(conn) // from now, so that stopping ends a handshake too
		}
		return conn, err
	}
	_, resp, err := dialer.DialContext(m.ctx, m.trial.server.url, header)
	if err != nil {
		return nil, err
	}
	resp.Body.Close()
	m.opened.Store(true)
	return l, nil
}

// keep holds a connection open until the mob stops.
func (m *mob) keep(conn net.Conn) *line {
	l := &line{trial: m.trial, conn: conn.(*net.TCPConn)}
	_ = l.conn.SetWriteBuffer(32 << 10) // only to spare the kernel
	m.running.Add(1)
	context.AfterFunc(m.ctx, func() {
		defer m.running.Done()
		l.close()
	})
	return l
}

// pause waits, and reports whether the mob is still at work.
func (m *mob) pause(d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-m.ctx.Done():
	}
	return m.ctx.Err() == nil
}
