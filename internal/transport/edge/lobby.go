package edge

import (
	"context"
	"sync"
	"time"

	"subrelay/ratelimit"
)

// The most HTTP requests that may wait to be counted as connections.
const (
	maxInLobby      = 10_000
	maxInLobbyPerIP = 2000
)

// lobbyRetry is how often the first in a line looks for a slot that was freed
// elsewhere: by a socket, another IP or another relay.
const lobbyRetry = 100 * time.Millisecond

// lobby is where HTTP requests wait for a connection's slot, in a line for each
// IP. Client libraries open a connection for every call that is under way.
type lobby struct {
	limiter ratelimit.Limiter

	mu      sync.Mutex
	lines   map[string]*line
	waiting int
}

type line struct {
	refusal error // that began it
	waiting int
	first   chan struct{} // held by the request that is next
	freed   chan struct{}
}

// acquire takes a slot for ip, and waits up to maxWait for one.
func (l *lobby) acquire(ctx context.Context, ip string, maxWait time.Duration) error {
	ln, err := l.join(ip, nil)
	if ln == nil && err == nil {
		err = l.limiter.Acquire(ctx, ratelimit.Connection, ip, 1)
		if err != nil && maxWait > 0 {
			ln, err = l.join(ip, err)
		}
	}
	if ln == nil {
		return err
	}
	defer l.leave(ip, ln)

	waiting, cancel := context.WithTimeout(ctx, maxWait)
	defer cancel()
	select {
	case ln.first <- struct{}{}:
		defer func() { <-ln.first }()
	case <-waiting.Done():
		return err
	}
	for {
		if err = l.limiter.Acquire(ctx, ratelimit.Connection, ip, 1); err == nil {
			return nil
		}
		select {
		case <-ln.freed:
		case <-time.After(lobbyRetry):
		case <-waiting.Done():
			return err
		}
	}
}

func (l *lobby) release(ip string) {
	l.limiter.Release(ratelimit.Connection, ip, 1)
	l.mu.Lock()
	defer l.mu.Unlock()
	if ln := l.lines[ip]; ln != nil {
		select {
		case ln.freed <- struct{}{}:
		default:
		}
	}
}

// join puts a request in ip's line, which only a refusal can begin. It returns
// the line, if there is one with room, and the refusal that began it.
func (l *lobby) join(ip string, refusal error) (*line, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	ln := l.lines[ip]
	if ln == nil {
		if refusal == nil {
			return nil, nil
		}
		ln = &line{refusal: refusal, first: make(chan struct{}, 1), freed: make(chan struct{}, 1)}
	}
	if l.waiting >= maxInLobby || ln.waiting >= maxInLobbyPerIP {
		return nil, ln.refusal
	}
	l.lines[ip] = ln
	l.waiting++
	ln.waiting++
	return ln, ln.refusal
}

func (l *lobby) leave(ip string, ln *line) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.waiting--
	ln.waiting--
	if ln.waiting == 0 {
		delete(l.lines, ip)
	}
}
