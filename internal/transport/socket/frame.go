package socket

import (
	"encoding/binary"
	"math"
	"strings"

	"github.com/gorilla/websocket"
)

// Frames are written here (RFC 6455, section 5.2) because the WebSocket library
// makes a system call for each, and a block's worth should take one.

const (
	finalFragment  = 0x80
	maxShortLength = 125
	length16       = 126
	length64       = 127
)

func appendHeader(dst []byte, opcode, length int) []byte {
	dst = append(dst, finalFragment|byte(opcode))
	switch {
	case length <= maxShortLength:
		return append(dst, byte(length))
	case length <= math.MaxUint16:
		return binary.BigEndian.AppendUint16(append(dst, length16), uint16(length))
	default:
		return binary.BigEndian.AppendUint64(append(dst, length64), uint64(length))
	}
}

func appendFrame(dst []byte, opcode int, payload []byte) []byte {
	return append(appendHeader(dst, opcode, len(payload)), payload...)
}

// TextParts returns the parts of a frame, given those of its payload.
func TextParts(payload [][]byte) [][]byte {
	length := 0
	for _, part := range payload {
		length += len(part)
	}
	return append([][]byte{appendHeader(nil, websocket.TextMessage, length)}, payload...)
}

func appendCloseFrame(dst []byte, code int, reason string) []byte {
	reason = strings.ToValidUTF8(reason[:min(len(reason), maxShortLength-2)], "")
	return appendFrame(dst, websocket.CloseMessage, websocket.FormatCloseMessage(code, reason))
}

// AppendText appends the frame of a text message.
func AppendText(dst, payload []byte) []byte { return appendFrame(dst, websocket.TextMessage, payload) }

// OpenText appends the header of a text message of so many bytes.
func OpenText(dst []byte, length int) []byte { return appendHeader(dst, websocket.TextMessage, length) }
