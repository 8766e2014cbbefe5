package edge

import (
	"net/http"
	"net/netip"
	"testing"
)

func TestClientIP(t *testing.T) {
	trusted := []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}
	for _, c := range []struct {
		peer      string
		forwarded []string
		want      string
	}{
		{"192.0.2.1:1", []string{"192.0.2.9"}, "192.0.2.1"},
		{"10.0.0.1:1", nil, "10.0.0.1"},
		{"10.0.0.1:1", []string{"192.0.2.8, 192.0.2.9, 10.0.0.2"}, "192.0.2.9"},
		{"10.0.0.1:1", []string{"192.0.2.8", "192.0.2.9:443"}, "192.0.2.9"},
		{"10.0.0.1:1", []string{"192.0.2.8, unknown"}, "10.0.0.1"},
		{"10.0.0.1:1", []string{"10.0.0.3,10.0.0.2"}, "10.0.0.3"},
		{"[::ffff:10.0.0.1]:1", []string{"[2001:db8::7]:443"}, "2001:db8::/64"},
		{"[2001:db8:0:1:2::3%eth0]:1", nil, "2001:db8:0:1::/64"},
	} {
		r := &http.Request{RemoteAddr: c.peer, Header: http.Header{"X-Forwarded-For": c.forwarded}}
		if got := New(Config{TrustedProxies: trusted}).ClientIP(r); got != c.want {
			t.Errorf("%s forwarding %q: got %s, want %s", c.peer, c.forwarded, got, c.want)
		}
	}
}
