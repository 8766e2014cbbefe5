package edge

import (
	"net"
	"slices"
	"sync"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/memory"
)

// writeSize is the most that is gathered for one write. A stalled reader
// pins that much, while its queue only points at results that are shared.
const writeSize = 128 << 10

// shortMessage is the most that is copied, and left for the next census to count.
const shortMessage = 16 << 10

// An outbox that expects more results, or has had some written in this beat of the writers, rests
// until the next, unless they fill restingSize. The pages of a busy block then share a system call.
const restingSize = 16 << 10

// Outbox is a connection's queue of frames. Only [Outbox.Wait] blocks.
type Outbox struct {
	// What every delivery touches comes first, since most of its cost is fetching that from memory.
	mu      sync.Mutex
	state   outboxState
	writing bool
	resting bool   // it is writing, but not in line yet
	moved   bool   // since the last call of CatchingUp
	wroteIn uint32 // the last of the writers' beats in which results went out
	backlog int    // bytes queued, or held back by streams
	limit   int
	queue   []entry
	writers *writers
	next    *Outbox // in the line for a writer, whose lock guards it
	writer  sync.WaitGroup
	conn    Conn
	latest  []byte   // from SendLatest, which goes ahead of the queue
	first   [1]entry // the array of a queue that is as short as most are
	weight

	account memory.Account
	onFull  func(limit string)   // called once, under the lock
	holding map[*Stream]struct{} // the streams that hold entries back
	cutBy   string               // the limit for which it has dropped its queue
	behind  bool                 // at the last call of CatchingUp
}

type outboxState uint8

const (
	open     outboxState = iota
	sealed               // only the last frames may follow
	finished             // the last frames are queued
)

// entry is frames that are ready to send, a long message, or a run of one
// subscription's results.
type entry struct {
	size int // what it counts towards the backlog

	frames  []byte
	long    *longMessage
	written func() // if set, called once the frames have been written

	framer  Framer
	results []event.Result // shared with other queues
}

// longMessage is written from its parts, in one go.
type longMessage struct{ parts net.Buffers }

// NewOutbox returns the queue for conn, which counts for an IP until [Outbox.Wait].
// If its backlog passes a limit, it drops what is queued, takes nothing more but
// [Outbox.Finish], and calls onFull with the limit's setting. That is under its lock
// and perhaps the relay's, so onFull must call neither, nor block.
func (e *Edge) NewOutbox(conn Conn, ip string, onFull func(limit string)) *Outbox {
	o := &Outbox{conn: conn, writers: &e.writers, account: e.cfg.Memory.Account(ip), limit: e.cfg.MaxBacklog, onFull: onFull}
	o.account.Enrol((*queue)(o))
	return o
}

// Send queues frames. If written is not nil, it is called once they have been
// written, and must not block.
func (o *Outbox) Send(frames []byte, written func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if e := (entry{size: len(frames), frames: frames, written: written}); o.admit(&e) {
		o.enqueue(e)
	}
}

// SendParts is [Outbox.Send] for frames in several parts. Long ones are not copied.
func (o *Outbox) SendParts(parts [][]byte, written func()) {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	if size <= shortMessage {
		o.Send(slices.Concat(parts...), written)
		return
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if e := (entry{size: size, long: &longMessage{parts}, written: written}); o.admit(&e) {
		o.charge(size)
		o.enqueue(e)
	}
}

// SendFirst queues a control frame ahead of the backlog.
func (o *Outbox) SendFirst(frame []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if e := (entry{size: len(frame), frames: frame}); o.admit(&e) {
		o.queue = slices.Insert(o.queue, 0, e)
		o.enqueue()
	}
}

// SendLatest is [Outbox.SendFirst] for a frame such as a pong or a heartbeat. It
// replaces one that is still to be written, so a peer that does not read cannot
// pile them up.
func (o *Outbox) SendLatest(frame []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.state == open {
		o.latest = frame
		o.enqueue()
	}
}

// admit counts e towards the backlog, and reports whether it may be sent. It
// looks at the backlog without e, so that no single entry is too large.
func (o *Outbox) admit(e *entry) bool {
	if o.state == open && o.backlog > o.limit {
		o.overrun("WS_MAX_BACKLOG")
	}
	if o.state == open {
		o.backlog += e.size
	}
	return o.state == open
}

func (o *Outbox) overrun(limit string) {
	o.drop(sealed)
	o.cutBy = limit
	o.onFull(limit)
}

// drop lets go of all but the write that is under way.
func (o *Outbox) drop(next outboxState) {
	for s := range o.holding {
		s.held = nil
	}
	o.first[0] = entry{}
	o.state, o.queue, o.holding, o.backlog = next, nil, nil, 0
	o.charge(o.chargedInWrite - o.charged)
}

func (o *Outbox) enqueue(entries ...entry) {
	if o.queue == nil {
		o.queue = o.first[:0]
	}
	o.queue = append(o.queue, entries...)
	mayRest := len(entries) == 1 && o.mayRest(entries[0].results)
	switch {
	case !o.writing:
		o.writing, o.resting = true, mayRest
		o.writer.Add(1)
		if mayRest {
			o.writers.addLater(o)
		} else {
			o.writers.add(o)
		}
	case !mayRest:
		o.wake()
	}
}

func (o *Outbox) mayRest(results []event.Result) bool {
	return len(results) > 0 && o.backlog < restingSize &&
		(results[len(results)-1].More || o.wroteIn != 0 && o.wroteIn == o.writers.beat.Load())
}

// wake ends a rest.
func (o *Outbox) wake() {
	if o.resting {
		o.resting = false
		o.writers.add(o)
	}
}

// Seal keeps the queue from being cut off from now on, and has it take nothing more
// but [Outbox.Finish]. If it has been cut off already, it returns the limit's setting.
func (o *Outbox) Seal() (cutBy string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.state == open {
		o.state = sealed
	}
	return o.cutBy
}

// Finish queues the last frames as [Outbox.Send] would, and gives the connection
// until timeout from now to end. Whatever is sent afterwards is dropped.
func (o *Outbox) Finish(frames []byte, timeout time.Duration, written func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.state == finished {
		return
	}
	o.state = finished
	_ = o.conn.SetDeadline(time.Now().Add(timeout))
	o.backlog += len(frames)
	o.enqueue(entry{size: len(frames), frames: frames, written: written})
}

// Sever drops the queue, and sets the connection's deadline to now.
func (o *Outbox) Sever() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.drop(finished)
	o.wake()
	_ = o.conn.SetDeadline(time.Now())
}

// Wait returns once the queue has been written or dropped. Nothing may be queued
// meanwhile, which is so after [Outbox.Finish] or [Outbox.Sever].
func (o *Outbox) Wait() {
	o.writer.Wait()
	o.account.Withdraw((*queue)(o))
}

// CatchingUp reports whether there was a backlog at the last call, and the peer
// has made room for more of it since.
func (o *Outbox) CatchingUp() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	catchingUp := o.behind && o.moved
	o.behind, o.moved = o.backlog > 0, false
	return catchingUp
}
