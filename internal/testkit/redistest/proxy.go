//go:build unix

package redistest

import (
	"bytes"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// Proxy stands before a server, and can cut an answer off.
type Proxy struct {
	Server *Server
	URL    string // through the proxy

	next atomic.Pointer[cut]
}

type cut struct {
	request   []byte
	meanwhile func()
	made      atomic.Bool
}

// BehindProxy runs a test on one server, and on a Cluster of one node.
func BehindProxy(t *testing.T, test func(*testing.T, *Proxy)) {
	for _, scheme := range []string{"redis", "redis+cluster"} {
		t.Run(scheme, func(t *testing.T) {
			t.Parallel()
			test(t, startProxy(t, scheme))
		})
	}
}

func startProxy(t *testing.T, scheme string) *Proxy {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var tasks sync.WaitGroup
	t.Cleanup(func() { // after the server has ended, and with it each connection
		listener.Close()
		tasks.Wait()
	})
	p := &Proxy{URL: scheme + "://" + listener.Addr().String()}
	if scheme == "redis" {
		p.Server = Start(t)
	} else {
		host, port, _ := net.SplitHostPort(listener.Addr().String())
		p.Server = Start(t, "--cluster-enabled", "yes", "--cluster-port", FreePort(t), "--cluster-announce-ip", host, "--cluster-announce-port", port)
		p.Server.Do("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
		p.Server.Await("cluster_state:ok", "CLUSTER", "INFO")
	}
	tasks.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			tasks.Go(func() { p.serve(client) })
		}
	})
	return p
}

// Cut runs do, and closes the connection in place of the answer to the first
// request that has some text. Before that it calls meanwhile, unless that is nil.
func (p *Proxy) Cut(request string, meanwhile, do func()) {
	p.Server.t.Helper()
	c := &cut{request: []byte(request), meanwhile: meanwhile}
	p.next.Store(c)
	do()
	if !c.made.Load() {
		p.Server.t.Fatalf("no answer to a request with %q was cut off", request)
	}
}

func (p *Proxy) serve(client net.Conn) {
	server, err := net.Dial("tcp", p.Server.Addr)
	if err != nil {
		client.Close()
		return
	}
	var due atomic.Pointer[cut]
	var requests sync.WaitGroup
	defer requests.Wait()
	requests.Go(func() {
		forward(client, server, func(request []byte) bool {
			if c := p.next.Load(); c != nil && bytes.Contains(request, c.request) && p.next.CompareAndSwap(c, nil) {
				due.Store(c)
			}
			return true
		})
	})
	forward(server, client, func([]byte) bool {
		c := due.Load()
		if c == nil {
			return true
		}
		if c.meanwhile != nil {
			c.meanwhile()
		}
		c.made.Store(true)
		return false
	})
}

// forward copies for as long as pass says so, and then closes both connections.
func forward(from, to net.Conn, pass func([]byte) bool) {
	defer from.Close()
	defer to.Close()
	buffer := make([]byte, 64<<10)
	for {
		n, err := from.Read(buffer)
		if err != nil || !pass(buffer[:n]) {
			return
		}
		if _, err := to.Write(buffer[:n]); err != nil {
			return
		}
	}
}
