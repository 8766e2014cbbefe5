package harness

import (
	"errors"
	"net"
	"syscall"

	"github.com/gorilla/websocket"
)

// NarrowDialer returns a dialer for a slow reader. It keeps the kernel, which
// sizes both ends' buffers by the segment, from holding megabytes for it.
func NarrowDialer() *websocket.Dialer {
	return &websocket.Dialer{NetDial: (&net.Dialer{Control: narrow}).Dial}
}

func narrow(_, _ string, conn syscall.RawConn) (err error) {
	control := conn.Control(func(fd uintptr) {
		err = errors.Join(
			syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_MAXSEG, 1400),
			syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF, 4<<10))
	})
	return errors.Join(control, err)
}
