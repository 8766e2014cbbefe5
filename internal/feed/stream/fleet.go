package stream

import (
	"strconv"
	"time"

	"subrelay/internal/event"
)

// progress is where one of the leader's tails last stood.
type progress struct {
	heard   time.Time
	reached event.Position
	seen    event.Timestamp
	more    bool
}

func (k *Kind) topic() string { return strconv.Itoa(int(k.id)) }

// Shared reports whether the chain is followed together with a fleet.
func (s *Streams) Shared() bool { return s.cfg.Fleet.Joined() }

// Wanted reports whether this relay leads, and another reads the tail of a kind.
func (s *Streams) Wanted(kind *Kind) bool { return s.cfg.Fleet.Wanted(kind.topic()) }

func (s *Streams) want(kind *Kind) {
	if !s.cfg.Fleet.Leading() {
		s.cfg.Fleet.Want(kind.topic())
	}
}

// leaderOf returns where the leader's tail of a kind stands, if it can be waited for.
func (s *Streams) leaderOf(kind *Kind) (p progress, led bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if p = s.leader[kind]; !s.chain.IsLed(p.heard) {
		return progress{}, false
	}
	return p, true
}

// brings reports whether the leader will send what follows a position about as
// soon as the mirror node would.
func (p progress) brings(after event.Position) bool {
	return after == p.reached || (p.reached.Before(after) && !p.more)
}

// publishBatch sends the fleet a batch of a tail, or of some look, if it is wanted.
func (s *Streams) publishBatch(which look, kind *Kind, after event.Position, batch event.Batch) {
	if head, ok := s.chain.Head(); ok && s.Wanted(kind) {
		s.cfg.Fleet.Publish(encodeUpdate(s.chain.UpdateOf(head), which, kind, after, batch))
	}
}

// Absorb takes an update from the leader, and returns the kind whose tail has more
// to read, if any has. What it cannot read is a gap like any other.
func (s *Streams) Absorb(encoded []byte) (news Set) {
	u, kind, batch, err := s.decodeUpdate(encoded)
	switch {
	case err != nil:
		s.cfg.Log.Debug("unreadable update from the fleet", "error", err)
	case kind == nil:
		s.chain.AbsorbHead(u.Update)
	default:
		s.chain.Absorb(u.Update, batch.Events, func(current bool) { news = s.take(u, kind, batch, current) })
	}
	return news
}

func (s *Streams) take(u update, kind *Kind, batch event.Batch, current bool) (news Set) {
	switch u.Look {
	case earlyLook:
		s.keepFinds(kind, batch.Events)
	case finalLook:
		kind.keepSettled(u.After, batch)
	case firstRead:
		kind.recent.add(u.After, batch)
		if current {
			s.mu.Lock()
			defer s.mu.Unlock()
			s.leader[kind] = progress{time.Now(), batch.Reached, batch.Seen, batch.More}
		}
		if u.After.Before(batch.Reached) {
			return kind.id
		}
	}
	return 0
}
