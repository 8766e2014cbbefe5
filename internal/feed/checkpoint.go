package feed

import (
	"time"

	"subrelay/internal/event"
)

// beginCheckpoints gives m its first checkpoint, if it takes any. Without a head there
// is no start to tell it of, and so it could not resume.
func (m *member) beginCheckpoints() {
	switch {
	case m.checkpointer() == nil:
	case !m.bounds.Resumes() && m.last == (event.Position{}):
		m.abort(event.NoHead)
	default:
		m.checkpoint(time.Now())
	}
}

// giveCheckpoints gives those that are due.
func (f *Feeds) giveCheckpoints() {
	now := time.Now()
	for m, last := range f.checkpointed {
		if now.Sub(last) >= event.CheckpointEvery-f.cfg.PollInterval/2 || m.complete() {
			m.checkpoint(now)
		}
	}
}

func (m *member) checkpoint(now time.Time) {
	c := event.Checkpoint{Cursor: m.cursor(), Complete: m.complete()}
	m.feeds().checkpointed[m] = now
	if c.Complete {
		delete(m.feeds().checkpointed, m)
		if !m.bounds.Resumes() || m.bounds.after.block <= m.bounds.last {
			c.Cursor = event.Cursor{Block: m.bounds.last + 1}
		}
	}
	m.checkpointer().Checkpoint(c)
}

// cursor returns where m stands. Until it has left its first block, that is its start,
// which may be further on in the block than its feed is.
func (m *member) cursor() event.Cursor {
	c := m.feeds().cfg.Chain.CursorAt(m.reached())
	if m.furthest == (place{}) && m.bounds.Resumes() && c.Block <= m.bounds.after.block {
		return m.bounds.start()
	}
	return c.Later(m.furthest.cursor())
}

// complete reports whether m has been given all of its last block.
func (m *member) complete() bool {
	b := m.bounds
	return b.ends() && (m.replayedAll || b.Resumes() && b.after.block > b.last || m.feeds().cfg.Chain.IsPast(m.reached(), b.last))
}

// checkpointer returns nil if the receiver takes no checkpoints.
func (m *member) checkpointer() event.Checkpointer {
	c, _ := m.receiver.(event.Checkpointer)
	return c
}
