package edge

import (
	"context"
	"net"
	"testing"
	"testing/synctest"
	"time"
)

func TestShutdownCutsOffAStalledReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ours, theirs := net.Pipe()
		defer theirs.Close()
		e, began := New(Config{}), time.Now()
		out, stopped := e.NewOutbox(ours, "", nil), make(chan struct{})
		done := e.Track(out, func() { close(stopped) })
		go func() {
			defer done()
			<-stopped
			out.Finish([]byte("end"), time.Hour, nil)
			out.Wait()
		}()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		e.Shutdown(ctx)
		if took := time.Since(began); took != time.Second {
			t.Errorf("it took %v, want the second that it was given", took)
		}
	})
}
