package console

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
)

// basePolicy lets the page load its own files and nothing else. With no Trusted
// Types policy allowed, a browser refuses to turn any string into markup.
const basePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
	"require-trusted-types-for 'script'; trusted-types 'none'; connect-src 'self'"

// protect sets the headers that confine the page.
func protect(socket *Socket) func(http.Handler) http.Handler {
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			policy := basePolicy
			if socket != nil {
				policy += fmt.Sprintf(" %s://%s:%d", socket.Scheme, hostSource(r.Host), socket.Port)
			}
			w.Header().Set("Content-Security-Policy", policy)
			w.Header().Set("X-Content-Type-Options", "nosniff")
			w.Header().Set("Referrer-Policy", "no-referrer")
			w.Header().Set("Cache-Control", "no-cache") // so that an upgrade never mixes two versions
			next.ServeHTTP(w, r)
		})
	}
}

// hostSource returns the name in a Host header as a policy spells it. The
// header is the client's text, so only letters, digits, dots and hyphens are
// copied. A policy cannot spell any other host, such as an IPv6 address, and
// then confines the socket by its scheme and port alone.
func hostSource(header string) string {
	const allowed = "abcdefghijklmnopqrstuvwxyz0123456789.-"
	name := strings.ToLower((&url.URL{Host: header}).Hostname())
	if name == "" || strings.Trim(name, allowed) != "" {
		return "*"
	}
	return name
}
