package watch

import (
	"context"
	"slices"

	"subrelay/internal/event"
	"subrelay/internal/fair"
	"subrelay/internal/memory"
)

// maxBacklog bounds the bytes of a mailbox where no memory limit does.
const maxBacklog = 64 << 20

// letter is some changes that some of an IP's members have yet to be offered.
type letter struct {
	changes  []*change
	members  []*member
	verdicts verdicts // nil unless other IPs have its one change too
}

// verdicts says whose conditions a change has met, so that one IP's work serves
// the others in a group. The watches' lock guards it.
type verdicts map[*group]bool

// ownSize is its heap bytes, without the changes.
func (l *letter) ownSize() int { return letterSize + addressSize*len(l.members) }

func (l *letter) size() int {
	size := l.ownSize()
	for _, c := range l.changes {
		size += c.size()
	}
	return size
}

// post puts a letter in the mailbox, or aborts its members if there is no room.
func (t *tenant) post(l *letter) {
	if !t.count(l) {
		abortAll(l.members, event.OutOfMemory, 0)
		return
	}
	for _, m := range l.members {
		m.letters++
	}
	// Those who join together share a letter, and so any copy.
	if n := len(t.mailbox); n > 0 && slices.Equal(t.mailbox[n-1].changes, l.changes) {
		t.mailbox[n-1].members = append(t.mailbox[n-1].members, l.members...)
		t.uncount(&letter{changes: l.changes})
		return
	}
	t.mailbox = append(t.mailbox, l)
	if t.stop == nil {
		var ctx context.Context
		ctx, t.stop = context.WithCancel(fair.With(context.Background(), t.claim()))
		go t.work(ctx)
	}
}

// count reports whether there is room for a letter, which it has then taken.
func (t *tenant) count(l *letter) bool {
	if t.backlog+l.size() > maxBacklog || t.account.Take(memory.Queues, l.ownSize()) != nil {
		return false
	}
	t.backlog += l.ownSize()
	for i, c := range l.changes {
		if c.share.Hold(t.account, 0) != nil {
			t.uncount(&letter{changes: l.changes[:i], members: l.members})
			return false
		}
		t.backlog += c.size()
	}
	return true
}

func (t *tenant) uncount(l *letter) {
	t.backlog -= l.size()
	t.account.Add(memory.Queues, -l.ownSize())
	for _, c := range l.changes {
		c.share.Release(t.account, 0)
	}
}

// work empties the mailbox, with a turn at the processors for each change.
func (t *tenant) work(ctx context.Context) {
	gate := t.all.cfg.Processors
	for l := t.next(nil); l != nil; l = t.next(l) {
		for _, c := range l.changes {
			if allGone(l.members) || gate.Enter(ctx) != nil {
				break
			}
			t.deliver(l, c)
			gate.Leave()
		}
	}
}

// next lets go of the letter that is done, and takes out the oldest if there is one.
func (t *tenant) next(done *letter) *letter {
	t.all.mu.Lock()
	defer t.all.mu.Unlock()
	if done != nil {
		t.uncount(done)
		for _, m := range done.members {
			m.letters--
		}
	}
	if len(t.mailbox) == 0 {
		t.stop()
		t.mailbox, t.stop = nil, nil
		return nil
	}
	l := t.mailbox[0]
	t.mailbox[0], t.mailbox = nil, t.mailbox[1:]
	return l
}

func allGone(members []*member) bool {
	return !slices.ContainsFunc(members, func(m *member) bool { return !m.gone.Load() })
}
