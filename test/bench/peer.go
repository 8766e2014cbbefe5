package main

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"os"

	"subrelay/internal/config"
	"subrelay/test/geth"
)

// servePeer serves go-ethereum's subscriptions from the mirror node that the
// relay's settings name, until something fails.
func servePeer() error {
	cfg, err := config.Load(nil, os.Getenv)
	if err != nil {
		return err
	}
	node, err := geth.NewNode()
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	slog.New(slog.NewJSONHandler(os.Stderr, nil)).Info("listening", "server", "websocket", "addr", listener.Addr().String())

	failed := make(chan error, 2)
	go func() { failed <- node.Follow(context.Background(), cfg) }()
	go func() {
		if cfg.TLSCertFile != "" {
			failed <- http.ServeTLS(listener, node, cfg.TLSCertFile, cfg.TLSKeyFile)
		} else {
			failed <- http.Serve(listener, node)
		}
	}()
	return <-failed
}
