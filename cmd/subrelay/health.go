package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"subrelay/internal/config"
)

const (
	healthTimeout = 4 * time.Second // within the HEALTHCHECK timeout of deploy/Dockerfile
	maxHealthSize = 1 << 10
)

// health asks the relay that runs with the same settings whether it is ready.
// It is the health check of an image that has no shell and no curl.
func health(ctx context.Context, cfg *config.Config) error {
	if cfg.MetricsPort == 0 {
		return usageError{errors.New("WEB_SOCKET_HTTP_PORT is 0: name the port that the relay took")}
	}
	host := cfg.Host
	if net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	target := url.URL{Scheme: "http", Host: net.JoinHostPort(host, strconv.Itoa(cfg.MetricsPort)), Path: "/health/readiness"}
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return err
	}

	// The default transport would send this to the container's HTTP_PROXY.
	client := http.Client{Timeout: healthTimeout, Transport: &http.Transport{}}
	resp, err := client.Do(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	answer, err := io.ReadAll(io.LimitReader(resp.Body, maxHealthSize))
	if err != nil {
		return err
	}
	if resp.StatusCode != http.StatusOK {
		return fmt.Errorf("not ready: %s: %q", resp.Status, bytes.TrimSpace(answer))
	}
	fmt.Println("OK")
	return nil
}
