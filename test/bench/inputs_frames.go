package main

import (
	"bytes"
	"sync"

	"github.com/gorilla/websocket"
)

var (
	manyPings = sync.OnceValue(func() []byte { return bytes.Repeat(frameHeader(websocket.PingMessage, 0), 10_000) })

	// largest is a call of WS_INPUT_SIZE_LIMIT. It is nearly all id, which the reply repeats.
	largest = sync.OnceValue(func() []byte { return padded(`{"jsonrpc":"2.0","method":"eth_chainId","id":"`, 1<<20, `"}`) })
)

// pings sends 36 MB of empty pings.
func pings(h hog) {
	h.deaf(1, func(l *line, _ int) {
		for range 600 {
			if !l.write(manyPings()) {
				return
			}
		}
	})
}

// halfMessages leaves a message unfinished on each of 100 sockets, as late as it can.
func halfMessages(h hog) {
	message := largest()
	h.deaf(100, func(l *line, _ int) {
		l.write(frameHeader(websocket.TextMessage, len(message)), message[:len(message)-1])
	})
}

// largeMessages sends up to 20 of the largest on each of 100 sockets.
func largeMessages(h hog) {
	h.deaf(100, func(l *line, _ int) { l.repeat(20, func(int) []byte { return largest() }) })
}
