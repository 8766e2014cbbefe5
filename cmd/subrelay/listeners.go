package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	headerTimeout = 5 * time.Second
	idleTimeout   = 2 * time.Minute
	maxHeaderSize = 32 << 10
)

// listener is one port.
type listener struct {
	name    string
	setting string
	port    int
	handler http.Handler

	socket net.Listener
	server *http.Server
}

// listeners is a relay's ports, in the order in which they close.
type listeners []*listener

// addresses holds the host and port of each listener, by name.
type addresses map[string]string

// listen opens every port, or none.
func (a *app) listen() (listeners, error) {
	all := listeners{
		{name: "websocket", setting: "WEB_SOCKET_PORT", port: a.cfg.SocketPort, handler: a.server.Sockets()},
		{name: "metrics", setting: "WEB_SOCKET_HTTP_PORT", port: a.cfg.MetricsPort, handler: a.server.Operations(a.chain.Err)},
	}
	for i, l := range all {
		var err error
		if l.socket, err = net.Listen("tcp", net.JoinHostPort(a.cfg.Host, strconv.Itoa(l.port))); err != nil {
			for _, opened := range all[:i] {
				opened.socket.Close()
			}
			return nil, fmt.Errorf("SERVER_HOST and %s: %w", l.setting, err)
		}
		l.server = &http.Server{
			Handler: l.handler, ReadHeaderTimeout: headerTimeout, IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderSize,
			ErrorLog: slog.NewLogLogger(a.log.Handler(), slog.LevelDebug),
		}
	}
	for _, l := range all {
		a.log.Info("listening", "server", l.name, "addr", l.socket.Addr().String())
	}
	return all, nil
}

func (all listeners) addresses() addresses {
	found := addresses{}
	for _, l := range all {
		address := *l.socket.Addr().(*net.TCPAddr)
		if address.IP.IsUnspecified() {
			address.IP = net.IPv4(127, 0, 0, 1)
		}
		found[l.name] = address.String()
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
