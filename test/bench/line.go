package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gorilla/websocket"
)

// mistake finds an error that says a request was wrong, rather than too much.
// An input that gets one costs the relay nothing, and would meet every target.
var mistake = regexp.MustCompile(`"code":-(32700|3260[01279]|32610|32001)[^}]*|^HTTP/1.1 4(0|1)\d.*`)

// line is a greedy client's connection. It shares the processor with the relay,
// so it masks with zeros, and sends bytes that many lines share as they are.
// That the relay cuts it off is no error.
type line struct {
	trial *trial
	conn  *net.TCPConn
}

// write reports whether the connection is still open.
func (l *line) write(parts ...[]byte) bool {
	buffers := net.Buffers(slices.Clone(parts))
	_, err := buffers.WriteTo(l.conn)
	return err == nil
}

// send writes the parts as one message.
func (l *line) send(parts ...[]byte) bool {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	return l.write(append([][]byte{frameHeader(websocket.TextMessage, size)}, parts...)...)
}

// repeat sends up to count messages.
func (l *line) repeat(count int, message func(i int) []byte) {
	for i := range count {
		if !l.send(message(i)) {
			return
		}
	}
}

// ask makes the line's first call, and decodes its result. It reports whether there was one.
func (l *line) ask(method, params string, result any) bool {
	if !l.send(request(0, method, params)) {
		return false
	}
	_, payload, err := nextFrame(bufio.NewReaderSize(l.conn, 20<<10))
	l.check(payload)
	var reply struct{ Result json.RawMessage }
	return err == nil && json.Unmarshal(payload, &reply) == nil && json.Unmarshal(reply.Result, result) == nil
}

// drain reads until the connection ends.
func (l *line) drain() {
	_ = l.conn.SetReadBuffer(256 << 10) // or else it only reads slowly
	l.sample()
	_, _ = io.Copy(io.Discard, l.conn)
}

// sample checks the next bytes that the relay has sent.
func (l *line) sample() {
	var text [1024]byte
	n, _ := l.conn.Read(text[:])
	l.check(text[:n])
}

func (l *line) check(text []byte) {
	if found := mistake.Find(text); found != nil && !bytes.Contains(found, []byte("neither a contract")) { // which took a lookup
		l.trial.fail(fmt.Errorf("the input is mistaken: %s", found))
	}
}

// close looks at what was never read, and resets the connection.
func (l *line) close() {
	_ = l.conn.SetReadDeadline(time.Now().Add(50 * time.Millisecond))
	l.sample()
	_ = l.conn.SetLinger(0)
	l.conn.Close()
}

// frameHeader begins a client's frame that is a whole message.
func frameHeader(opcode byte, size int) []byte {
	const final, masked, length16, length64 = 0x80, 0x80, 126, 127
	header := []byte{final | opcode}
	switch {
	case size < length16:
		header = append(header, masked|byte(size))
	case size < 1<<16:
		header = binary.BigEndian.AppendUint16(append(header, masked|length16), uint16(size))
	default:
		header = binary.BigEndian.AppendUint64(append(header, masked|length64), uint64(size))
	}
	return append(header, 0, 0, 0, 0)
}

// list joins count items with commas.
func list[T string | []byte](count int, item func(i int) T) string {
	items := make([]string, count)
	for i := range items {
		items[i] = string(item(i))
	}
	return strings.Join(items, ",")
}

// padded returns size bytes, with zeros between a head and a tail.
func padded(head string, size int, tail string) []byte {
	return []byte(head + strings.Repeat("0", size-len(head)-len(tail)) + tail)
}
