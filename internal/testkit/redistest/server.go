//go:build unix

// Package redistest runs real Redis servers for tests, on free loopback ports.
package redistest

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"subrelay/internal/testkit/testenv"
)

// startTimeout is how long a server may take to start, on a busy machine.
const startTimeout = 30 * time.Second

// Server is a redis-server process that ends with its test. It saves nothing,
// unless its arguments say so.
type Server struct {
	Addr string
	URL  string

	t      testing.TB
	dir    string
	args   []string
	cmd    *exec.Cmd
	exited chan struct{}
}

// Start starts a server with some extra arguments, and waits until it listens.
func Start(t testing.TB, args ...string) *Server {
	t.Helper()
	if _, err := exec.LookPath("redis-server"); err != nil {
		testenv.Missing(t, "redis-server")
	}
	s := &Server{t: t, dir: t.TempDir(), args: args}
	// Another process can take a free port before the server does.
	for attempt := 0; ; attempt++ {
		s.Addr = net.JoinHostPort("127.0.0.1", FreePort(t))
		if s.launch() {
			break
		}
		if attempt == 3 {
			t.Fatalf("redis-server did not start:\n%s", s.log())
		}
	}
	s.URL = s.scheme() + "://" + s.Addr
	t.Cleanup(s.Kill)
	return s
}

// FreePort returns a loopback port that was free a moment ago. It is below those
// that the system hands out, so nothing takes it while its server is down.
func FreePort(t testing.TB) string {
	t.Helper()
	const first, count, tries = 12_000, 20_000, 20
	var err error
	for range tries {
		port := strconv.Itoa(first + rand.N(count))
		var listener net.Listener
		if listener, err = net.Listen("tcp", net.JoinHostPort("127.0.0.1", port)); err == nil {
			listener.Close()
			return port
		}
	}
	t.Fatal(err)
	return ""
}

func (s *Server) launch() bool {
	s.t.Helper()
	// Sentinel needs a file that it can write to.
	config := filepath.Join(s.dir, "redis.conf")
	host, port := s.hostPort()
	if s.trust() != nil {
		port = "0\ntls-port " + port
	}
	if err := os.WriteFile(config, []byte("bind "+host+"\nport "+port+"\nlogfile redis.log\nsave \"\"\n"), 0o600); err != nil {
		s.t.Fatal(err)
	}
	_ = os.Remove(filepath.Join(s.dir, "redis.log")) // there is none at the first start
	cmd, exited := exec.Command("redis-server", append([]string{config}, s.args...)...), make(chan struct{})
	cmd.Dir = s.dir
	if err := cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	s.cmd, s.exited = cmd, exited
	go func() {
		defer close(exited)
		_ = cmd.Wait() // it ends by being killed
	}()

	for deadline := time.After(startTimeout); ; {
		select {
		case <-exited:
			return false
		case <-deadline:
			s.Kill()
			return false
		case <-time.After(5 * time.Millisecond):
			if log := s.log(); strings.Contains(log, "Ready to accept connections") || strings.Contains(log, "Sentinel ID") {
				return true
			}
		}
	}
}

func (s *Server) log() string {
	text, _ := os.ReadFile(filepath.Join(s.dir, "redis.log")) // it may not be there yet
	return string(text)
}

// Kill ends the server at once.
func (s *Server) Kill() {
	s.signal(syscall.SIGKILL)
	<-s.exited
}

// Restart kills the server if it runs, and starts it again on the same port.
func (s *Server) Restart() {
	s.t.Helper()
	s.Kill()
	if !s.launch() {
		s.t.Fatalf("redis-server did not start again:\n%s", s.log())
	}
}

// Fill makes the server full, whatever is deleted afterwards.
func (s *Server) Fill() { s.Do("CONFIG", "SET", "maxmemory", 1) }

// Hang stops the server from answering, and leaves its connections open.
func (s *Server) Hang() { s.signal(syscall.SIGSTOP) }

// Wake ends a [Server.Hang].
func (s *Server) Wake() { s.signal(syscall.SIGCONT) }

func (s *Server) signal(signal os.Signal) { _ = s.cmd.Process.Signal(signal) } // it may have ended

// Do runs one command, which must succeed, and returns its answer.
func (s *Server) Do(args ...any) any {
	s.t.Helper()
	client := redis.NewClient(&redis.Options{Addr: s.Addr, Password: s.argument("--requirepass"), TLSConfig: s.trust(), ReadTimeout: startTimeout})
	defer client.Close()
	answer, err := client.Do(context.Background(), args...).Result()
	if err != nil && !errors.Is(err, redis.Nil) {
		s.t.Fatalf("redis %v: %v", args, err)
	}
	return answer
}

func (s *Server) argument(name string) string {
	if i := slices.Index(s.args, name); i >= 0 {
		return s.args[i+1]
	}
	return ""
}

// Await runs a command until its answer, as fmt prints it, has some text.
func (s *Server) Await(text string, args ...any) {
	s.t.Helper()
	for deadline := time.Now().Add(startTimeout); ; time.Sleep(20 * time.Millisecond) {
		answer := fmt.Sprint(s.Do(args...))
		if strings.Contains(answer, text) {
			return
		}
		if time.Now().After(deadline) {
			s.t.Fatalf("redis %v: got %s, want %q in it", args, answer, text)
		}
	}
}
