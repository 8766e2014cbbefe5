package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"subrelay/internal/certificate"
	"subrelay/internal/transport/console"
	"subrelay/wsserver"
)

const (
	headerTimeout = 5 * time.Second
	idleTimeout   = 2 * time.Minute
	maxHeaderSize = 32 << 10
	unreadBodies  = 128 << 10 // that one connection may have sent over HTTP/2
)

// The names of the public ports.
const (
	socketListener = "websocket"
	httpListener   = "http"
)

// listener is one port.
type listener struct {
	name    string
	setting string
	port    int
	handler http.Handler
	scheme  string // of its URL, without TLS
	tls     *tls.Config

	socket net.Listener
	server *http.Server
}

// listeners is a relay's ports, in the order in which they close.
type listeners []*listener

// addresses holds the URL of each listener, by name.
type addresses map[string]string

// listen opens every port, or none.
func (a *app) listen() (listeners, error) {
	secure, err := a.loadTLS()
	if err != nil {
		return nil, err
	}
	var all listeners
	transports := a.transports()
	if handler := route(socketListener, transports); handler != nil {
		all = append(all, &listener{
			name: socketListener, setting: "WEB_SOCKET_PORT", port: a.cfg.SocketPort, handler: handler,
			scheme: "ws", tls: a.withHTTP2(secure),
		})
	}
	if handler := route(httpListener, transports); handler != nil {
		all = append(all, &listener{
			name: httpListener, setting: "SERVER_PORT", port: a.cfg.HTTPPort, handler: handler,
			scheme: "http", tls: secure,
		})
	}
	operations := a.server.Operations(a.chain.Err)
	if a.cfg.Profiling {
		wsserver.MountProfiles(operations)
	}
	all = append(all, &listener{
		name: "metrics", setting: "WEB_SOCKET_HTTP_PORT", port: a.cfg.MetricsPort, handler: operations, scheme: "http",
	})

	for i, l := range all {
		if l.socket, err = net.Listen("tcp", net.JoinHostPort(a.cfg.Host, strconv.Itoa(l.port))); err != nil {
			for _, opened := range all[:i] {
				opened.socket.Close()
			}
			return nil, fmt.Errorf("SERVER_HOST and %s: %w", l.setting, err)
		}
		if l.tls != nil {
			l.socket, l.scheme = tls.NewListener(l.socket, l.tls), l.scheme+"s"
		}
		l.server = &http.Server{
			Handler: l.handler, ReadHeaderTimeout: headerTimeout, IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderSize,
			HTTP2:    &http.HTTP2Config{MaxReceiveBufferPerConnection: unreadBodies},
			ErrorLog: slog.NewLogLogger(a.log.Handler(), slog.LevelDebug),
		}
	}
	console.Mount(operations, a.consoleConfig(all))
	for _, l := range all {
		a.log.Info("listening", "server", l.name, "addr", l.socket.Addr().String())
	}
	return all, nil
}

func (a *app) loadTLS() (*tls.Config, error) {
	if a.cfg.TLSCertFile == "" {
		return nil, nil
	}
	pair, err := certificate.Load(a.cfg.TLSCertFile, a.cfg.TLSKeyFile, a.log)
	if err != nil {
		return nil, usageError{fmt.Errorf("TLS_CERT_FILE and TLS_KEY_FILE: %w", err)}
	}
	a.tasks = append(a.tasks, pair.Watch)
	// A message is of no use until it is whole, so short records would only cost system calls.
	return &tls.Config{GetCertificate: pair.Get, NextProtos: []string{"http/1.1"}, DynamicRecordSizingDisabled: true}, nil
}

// withHTTP2 offers that where there are streams of events, of which a browser allows
// only six over HTTP/1.1. A browser's sockets keep to HTTP/1.1.
func (a *app) withHTTP2(secure *tls.Config) *tls.Config {
	if secure != nil && (a.cfg.SSE || a.cfg.GraphQL) {
		secure = secure.Clone()
		secure.NextProtos = []string{"h2", "http/1.1"}
	}
	return secure
}

func (all listeners) addresses() addresses {
	found := addresses{}
	for _, l := range all {
		address := *l.socket.Addr().(*net.TCPAddr)
		if address.IP.IsUnspecified() {
			address.IP = net.IPv4(127, 0, 0, 1)
		}
		found[l.name] = l.scheme + "://" + address.String()
	}
	return found
}

// serve answers until ctx ends or a port fails. Then it calls drain, while the
// ports still answer, and closes them.
func (all listeners) serve(ctx context.Context, drain func(context.Context)) error {
	running, ctx := errgroup.WithContext(ctx)
	for _, l := range all {
		running.Go(func() error {
			if err := l.server.Serve(l.socket); !errors.Is(err, http.ErrServerClosed) {
				return fmt.Errorf("%s server: %w", l.name, err)
			}
			return nil
		})
	}
	<-ctx.Done()

	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTimeout)
	defer cancel()
	drain(ctx)
	for _, l := range all {
		if l.server.Shutdown(ctx) != nil {
			l.server.Close()
		}
	}
	return running.Wait()
}
