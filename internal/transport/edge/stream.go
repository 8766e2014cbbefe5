package edge

import "subrelay/internal/event"

// replayBacklog is how much may be queued before a connection's replays pause, and
// so about the most that they can put in front of a live event.
const replayBacklog = 1 << 20

// Framer wraps one subscription's results for the wire. It is called for every
// subscriber, so it should be quick and not allocate. Size is called under locks
// that delivery needs, and Frame by the connection's writer, under none.
type Framer interface {
	// Size returns what results count towards the backlog: the sum of about how
	// long each one's frame is. A result must count the same every time.
	Size(results []event.Result) int

	// Frame returns a result's frame in three parts, the first appended to dst.
	// It must write nowhere else in
	// dst's array. The body is what subscribers share and nobody changes, so that it need not be copied for each.
	Frame(dst []byte, result *event.Result) (head, body []byte, tail string)
}

// Preparer is a [Framer] whose frames take work, and may wait for a turn. It is given the
// results of a write before any is framed.
type Preparer interface{ Prepare([]event.Result) }

// Stream is one subscription's way into an outbox, whose lock guards it. It holds
// back what it is given until it is released.
//
// A transport embeds it and adds Abort, which makes an [event.Receiver].
type Stream struct {
	out    *Outbox
	framer Framer

	released bool
	held     []entry
}

// NewStream returns a stream, which must not be copied once it is in use.
func (o *Outbox) NewStream(framer Framer) Stream { return Stream{out: o, framer: framer} }

// Receive implements [event.Receiver]. It keeps results, and does not change them.
func (s *Stream) Receive(results []event.Result) {
	s.send(entry{size: s.framer.Size(results), framer: s.framer, results: results})
}

// Send is [Outbox.Send] for frames that must keep their place among the results.
func (s *Stream) Send(frames []byte, written func()) {
	s.send(entry{size: len(frames), frames: frames, written: written})
}

// Ready implements [event.Receiver]. A replay waits for the release, or the news that
// it is complete could overtake what is held.
func (s *Stream) Ready() bool {
	s.out.mu.Lock()
	defer s.out.mu.Unlock()
	return s.released && s.out.backlog < min(replayBacklog, s.out.limit/4)
}

// Holds reports whether anything is held back.
func (s *Stream) Holds() bool {
	s.out.mu.Lock()
	defer s.out.mu.Unlock()
	return len(s.held) > 0
}

// Cancel implements [event.Receiver].
func (s *Stream) Cancel() {
	s.out.mu.Lock()
	defer s.out.mu.Unlock()
	for _, e := range s.held {
		s.out.backlog -= e.size
	}
	s.letGo()
}

// Release queues what has been held back, and holds back no more.
func (s *Stream) Release() {
	s.out.mu.Lock()
	defer s.out.mu.Unlock()
	if s.out.state == open && len(s.held) > 0 {
		s.out.enqueue(s.held...)
	}
	s.released = true
	s.letGo()
}

func (s *Stream) letGo() {
	s.held = nil
	delete(s.out.holding, s)
	if len(s.out.holding) == 0 {
		s.out.holding = nil
	}
}

func (s *Stream) send(e entry) {
	s.out.mu.Lock()
	defer s.out.mu.Unlock()
	switch {
	case !s.out.admit(&e):
	case s.released:
		s.out.enqueue(e)
	default:
		if s.out.holding == nil {
			s.out.holding = map[*Stream]struct{}{}
		}
		s.held, s.out.holding[s] = append(s.held, e), struct{}{}
	}
}
