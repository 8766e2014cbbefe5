package harness

import (
	"crypto/tls"
	"io"
	"net/http"
	"strings"
	"testing"
)

// Response is an answer over HTTP.
type Response struct {
	Frame  // only its Text, unless the body is JSON
	Status int
	Header http.Header
}

// Fetch makes one request on a connection of its own. Each header is
// "Name: value", and trust is needed for https alone.
func Fetch(t testing.TB, trust *tls.Config, method, url, body string, headers ...string) Response {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	req.Header = headerOf(headers)
	client := http.Client{Timeout: Patience, Transport: &http.Transport{DisableKeepAlives: true, DisableCompression: true, TLSClientConfig: trust}}
	resp, err := client.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	if err != nil {
		t.Fatal(err)
	}
	frame, _ := parseFrame(text)
	return Response{Frame: frame, Status: resp.StatusCode, Header: resp.Header}
}

// Post sends a message to the relay's HTTP JSON-RPC server.
func (r *Relay) Post(message string, headers ...string) Response {
	r.t.Helper()
	return Fetch(r.t, nil, http.MethodPost, "http://"+r.Addr("http"), message, headers...)
}

func headerOf(lines []string) http.Header {
	header := http.Header{}
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ": ")
		header.Add(name, value)
	}
	return header
}
