package main

import (
	"net/http"

	"subrelay/internal/source/budget"
)

// newTransport keeps enough connections to one upstream for a tick's polls,
// and bounds how many clients can make it open.
func newTransport() *http.Transport {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost = 32
	transport.MaxConnsPerHost = 256
	return transport
}

// twoPools keeps connections for live feeds, which clients' reads cannot use up.
type twoPools struct{ live, background http.RoundTripper }

func (p twoPools) RoundTrip(r *http.Request) (*http.Response, error) {
	if budget.IsLive(r.Context()) {
		return p.live.RoundTrip(r)
	}
	return p.background.RoundTrip(r)
}
