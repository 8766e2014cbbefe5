//go:build !linux

package wire

import (
	"errors"
	"net"
)

// Poller is what connections share. The zero value is ready for use.
type Poller struct{}

func (*Poller) arm(*Conn, bool) error { return errors.ErrUnsupported }
func (*Poller) forget(*Conn)          {}

func descriptorOf(*net.TCPConn) int32 { return noSocket }
func sendNow(int32, []byte) int       { return 0 }
