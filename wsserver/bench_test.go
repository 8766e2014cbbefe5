package wsserver

import (
	"bytes"
	"fmt"
	"net"
	"slices"
	"testing"
)

// discardConn takes every write at once, which leaves the kernel out of the figures.
type discardConn struct{ net.Conn }

func (discardConn) Write(p []byte) (int, error) { return len(p), nil }

// BenchmarkWrite queues a block for each of 1,000 sockets, and frames and writes it.
func BenchmarkWrite(b *testing.B) {
	const sockets, id = 1000, "0x0123456789abcdef0123456789abcdef"
	for _, logs := range []int{1, 50} {
		b.Run(fmt.Sprint("logs=", logs), func(b *testing.B) {
			results := slices.Repeat([][]byte{bytes.Repeat([]byte("7"), 600)}, logs)
			shared, outboxes := &writers{}, make([]*outbox, sockets)
			for i := range outboxes {
				outboxes[i] = &outbox{conn: discardConn{}, writers: shared, limit: 1 << 20}
			}
			b.ReportAllocs()
			for b.Loop() {
				for _, o := range outboxes {
					o.send(entry{id: id, results: results})
				}
				for _, o := range outboxes {
					o.writer.Wait()
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*sockets*logs), "ns/notification")
		})
	}
}
