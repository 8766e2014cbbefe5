package resuming

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"

	"subrelay/test/harness"
)

// proxy is the network between clients and a relay.
type proxy struct {
	url string

	mu     sync.Mutex
	target string // empty while connections are refused
	links  []*link
}

type link struct {
	client, relay net.Conn
	silent        atomic.Bool
}

func newProxy(t *testing.T, relay *harness.Relay) *proxy {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	p := &proxy{url: "ws://" + listener.Addr().String()}
	p.open(relay)
	t.Cleanup(func() {
		listener.Close()
		p.shut()
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			p.connect(client)
		}
	}()
	return p
}

func (p *proxy) connect(client net.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.target == "" {
		client.Close()
		return
	}
	relay, err := net.Dial("tcp", p.target)
	if err != nil {
		client.Close()
		return
	}
	l := &link{client: client, relay: relay}
	p.links = append(p.links, l)
	go l.carry(client, relay)
	go l.carry(relay, client)
}

func (l *link) carry(to, from net.Conn) {
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		if l.silent.Load() {
			return
		}
		if _, failed := to.Write(buffer[:n]); err != nil || failed != nil {
			to.Close()
			return
		}
	}
}

// open sends new connections to a relay.
func (p *proxy) open(relay *harness.Relay) {
	target := relay.Addr("websocket")
	p.mu.Lock()
	defer p.mu.Unlock()
	p.target = target
}

// shut ends the connections, and refuses new ones.
func (p *proxy) shut() {
	p.mu.Lock()
	p.target = ""
	p.mu.Unlock()
	p.cut()
}

// cut ends the connections.
func (p *proxy) cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, l := range p.links {
		l.client.Close()
		l.relay.Close()
	}
	p.links = nil
}

// blackHole has the connections carry nothing more, not even their end.
func (p *proxy) blackHole() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, l := range p.links {
		l.silent.Store(true)
	}
}
