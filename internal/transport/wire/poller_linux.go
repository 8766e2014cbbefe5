package wire

import (
	"net"
	"os"
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Poller waits for many connections with one goroutine, which lives while it has any.
// The zero value is ready for use.
type Poller struct {
	mu    sync.Mutex
	conns map[int32]*Conn
	epoll *os.File // which Go's own poller waits for, so no thread is kept
	fd    int
}

// arm has c unparked once, when it can be read.
func (p *Poller) arm(c *Conn, known bool) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	interest := &unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLRDHUP | unix.EPOLLONESHOT, Fd: c.fd}
	if known {
		return unix.EpollCtl(p.fd, unix.EPOLL_CTL_MOD, int(c.fd), interest)
	}
	if p.epoll == nil {
		if err := p.start(); err != nil {
			return err
		}
	}
	defer p.stopIfEmpty()
	err := unix.EpollCtl(p.fd, unix.EPOLL_CTL_ADD, int(c.fd), interest)
	if err == nil {
		p.conns[c.fd] = c
	}
	return err
}

func (p *Poller) forget(c *Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	_ = unix.EpollCtl(p.fd, unix.EPOLL_CTL_DEL, int(c.fd), nil) // closing the socket does it too
	delete(p.conns, c.fd)
	p.stopIfEmpty()
}

func (p *Poller) start() error {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return err
	}
	_ = unix.SetNonblock(fd, true) // a failure shows in the deadline
	epoll := os.NewFile(uintptr(fd), "epoll")
	raw, err := epoll.SyscallConn()
	if err == nil {
		err = epoll.SetDeadline(time.Time{}) // which only a file that Go can wait for takes
	}
	if err != nil {
		epoll.Close()
		return err
	}
	p.conns, p.epoll, p.fd = map[int32]*Conn{}, epoll, fd
	go p.run(raw)
	return nil
}

func (p *Poller) stopIfEmpty() {
	if len(p.conns) == 0 {
		p.epoll.Close()
		p.conns, p.epoll = nil, nil
	}
}

// run ends when its file is closed. It takes no lock while it holds the file, since closing waits for that.
func (p *Poller) run(epoll syscall.RawConn) {
	events, n := make([]unix.EpollEvent, 128), 0
	ready := func(fd uintptr) bool {
		var err error
		n, err = unix.EpollWait(int(fd), events, 0)
		return n > 0 || err != nil // an interrupted call is made again
	}
	for epoll.Read(ready) == nil {
		for _, e := range events[:max(0, n)] {
			p.mu.Lock()
			c := p.conns[e.Fd]
			p.mu.Unlock()
			if c != nil {
				c.mu.Lock()
				c.unpark()
				c.mu.Unlock()
			}
		}
	}
}

func descriptorOf(conn *net.TCPConn) int32 {
	found := int32(noSocket)
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { found = int32(fd) }) // a closed one has none
	}
	return found
}

// sendNow returns how much of p the kernel takes at once. It cannot block, so the scheduler
// need not hear of it, and unlike write it passes by the checks that files get.
func sendNow(fd int32, p []byte) int {
	n, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)), unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL, 0, 0)
	if errno != 0 {
		return 0 // the write that follows waits, or says what is wrong
	}
	return int(n)
}
