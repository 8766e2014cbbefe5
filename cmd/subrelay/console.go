package main

import (
	"net"

	"subrelay/internal/transport/console"
)

// consoleConfig tells the console where the sockets are. The ports must be
// open, since a port set to 0 has no number until then.
func (a *app) consoleConfig(all listeners) console.Config {
	for _, l := range all {
		if l.name == socketListener && a.cfg.Sockets {
			return console.Config{Socket: &console.Socket{
				Scheme: l.scheme, Port: l.socket.Addr().(*net.TCPAddr).Port, ChecksOrigin: len(a.cfg.AllowedOrigins) > 0,
				SSE: a.cfg.SSE, GraphQL: a.cfg.GraphQL,
			}}
		}
	}
	return console.Config{}
}
