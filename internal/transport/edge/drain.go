package edge

import "context"

// Track makes [Edge.Shutdown] close the connection that out writes to, and wait
// until done is called. It closes it by calling stop, which must neither block nor
// call the edge, and must lead to [Outbox.Finish]. If the edge is already draining,
// stop is called at once.
func (e *Edge) Track(out *Outbox, stop func()) (done func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.draining {
		stop()
		return func() {}
	}
	e.tracked[out] = stop
	e.running.Add(1)
	return func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		delete(e.tracked, out)
		e.running.Done()
	}
}

// Draining reports whether [Edge.Shutdown] has been called.
func (e *Edge) Draining() bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.draining
}

// Shutdown closes every transport's connections. It returns when all have ended,
// and cuts off those that are left when ctx does.
func (e *Edge) Shutdown(ctx context.Context) {
	e.mu.Lock()
	e.draining = true
	for _, stop := range e.tracked {
		stop()
	}
	e.mu.Unlock()
	defer context.AfterFunc(ctx, e.severAll)()
	e.running.Wait()
}

func (e *Edge) severAll() {
	e.mu.Lock()
	defer e.mu.Unlock()
	for out := range e.tracked {
		out.Sever()
	}
}
