package wsserver

import (
	"bytes"
	"fmt"
	"net"
	"slices"
	"testing"

	"subrelay/internal/event"
	"subrelay/internal/transport/edge"
	"subrelay/internal/transport/socket"
)

// discardConn takes every write at once, which leaves the kernel out of the figures.
type discardConn struct{ net.Conn }

func (discardConn) Write(p []byte) (int, error) { return len(p), nil }

// BenchmarkWrite queues a block for each of 1,000 sockets, and frames and writes it.
func BenchmarkWrite(b *testing.B) {
	const sockets, id = 1000, "0x0123456789abcdef0123456789abcdef"
	for _, logs := range []int{1, 50} {
		b.Run(fmt.Sprint("logs=", logs), func(b *testing.B) {
			results := slices.Repeat([]event.Result{{JSON: bytes.Repeat([]byte("7"), 600)}}, logs)
			shared, streams := edge.New(edge.Config{MaxBacklog: 1 << 20}), make([]*stream, sockets)
			for i := range streams {
				k := &session{Conn: &socket.Conn{Out: shared.NewOutbox(discardConn{}, "", nil)}}
				streams[i] = k.newStream(id)
				streams[i].Release()
			}
			b.ReportAllocs()
			for b.Loop() {
				for _, s := range streams {
					s.Receive(results)
					s.socket.Out.SendLatest(nil) // or it would wait for more
				}
				for _, s := range streams {
					s.socket.Out.Wait()
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*sockets*logs), "ns/notification")
		})
	}
}
