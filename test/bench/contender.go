package main

import _ "embed"

//go:embed uwebsockets.js
var uWebSocketsRelay string

// contender is a program under measurement. All of them read the relay's
// settings, and announce their ports as it does.
type contender struct {
	name string
	args []string
}

func (b *bench) relay() contender { return contender{"subrelay", []string{b.binary, "serve"}} }

func (*bench) geth() contender { return contender{"go-ethereum", []string{"/proc/self/exe", "-peer"}} }

func (b *bench) uWebSockets() contender {
	return contender{"uWebSockets", []string{b.bun, "--no-install", "--eval", uWebSocketsRelay}}
}
