package feed

import (
	"context"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/feed/stream"
	"subrelay/internal/match"
	"subrelay/internal/memory"
	"subrelay/poller"
)

const (
	// maxMailbox bounds a mailbox in bytes, where no memory limit does so first.
	maxMailbox = 128 << 20

	taskSize = 192 // without its lists
)

// bundle is some events that tasks have in common.
type bundle struct {
	events []*event.Event
	share  memory.Share
}

// mailbox is the tasks whose events have been set aside for one IP to pay for. It
// matches them outside the lock, and asks the mirror node for nothing.
type mailbox struct {
	feeds   *Feeds
	ip      string
	account memory.Account
	job     *poller.Job

	parcels []*parcel // oldest first
	size    int
}

// parcel is a mailbox's tasks of one bundle. They share what they decode.
type parcel struct {
	*bundle
	tasks  []*task
	size   int // of the tasks
	copied int // bytes of results, while it is being matched
}

// setAsideFor returns the bytes that wait in an IP's mailbox.
func (f *Feeds) setAsideFor(ip string) int {
	if b := f.mailboxes[ip]; b != nil {
		return b.size
	}
	return 0
}

// post puts a task in the mailbox of one member, and aborts those whose own is full.
func (f *Feeds) post(t *task) {
	if share := &t.from.share; share.Size == 0 {
		share.Kind, share.Size = memory.Queues, stream.SizeOf(t.from.events)
	}
	for g := t.group; !g.gone(); {
		switch b := f.mailboxOf(g.IP()); {
		case b.size > maxMailbox:
			g.abortIP(b.ip, event.TooCostly)
		case b.add(t) != nil:
			g.abortIP(b.ip, event.OutOfMemory)
		default:
			return
		}
	}
}

func (f *Feeds) mailboxOf(ip string) *mailbox {
	b := f.mailboxes[ip]
	if b == nil {
		b = &mailbox{feeds: f, ip: ip, account: f.cfg.Memory.Account(ip)}
		b.job = f.cfg.Scheduler.AddBackground(b, upkeep("mailboxes", 2, ip)) // the last may still be closing
		b.job.Every(0)
		f.mailboxes[ip] = b
	}
	return b
}

// add relies on a bundle's tasks all being posted under one hold of the lock.
func (b *mailbox) add(t *task) error {
	size := taskSize + 8*len(t.aside) + sizeOfHits(t.hits)
	if n := len(b.parcels); n > 0 && b.parcels[n-1].bundle == t.from {
		if err := b.account.Take(memory.Queues, size); err != nil {
			return err
		}
	} else {
		if err := t.from.share.Hold(b.account, size); err != nil {
			return err
		}
		b.parcels = append(b.parcels, &parcel{bundle: t.from})
		b.size += t.from.share.Size
		b.job.Wake()
	}
	p := b.parcels[len(b.parcels)-1]
	p.tasks = append(p.tasks, t)
	p.size += size
	b.size += size
	return nil
}

// Poll implements [poller.Feed].
func (b *mailbox) Poll(ctx context.Context) (more bool, err error) {
	p := b.next()
	if p == nil {
		return false, nil
	}
	if err := b.match(ctx, p); err != nil { // the relay is stopping
		return false, err
	}
	b.feeds.mu.Lock()
	defer b.feeds.mu.Unlock()
	b.parcels[0], b.parcels = nil, b.parcels[1:]
	b.size -= p.share.Size + p.size
	p.share.Release(b.account, p.size+p.copied)
	for _, t := range p.tasks {
		t.aside, t.from = nil, nil
		t.group.resume()
	}
	return len(b.parcels) > 0, nil
}

// next returns the oldest parcel, or else closes the mailbox.
func (b *mailbox) next() *parcel {
	b.feeds.mu.Lock()
	defer b.feeds.mu.Unlock()
	if len(b.parcels) > 0 {
		return b.parcels[0]
	}
	b.job.Stop()
	delete(b.feeds.mailboxes, b.ip)
	return nil
}

// match tries each event for the groups that have set it aside, and are still there.
func (b *mailbox) match(ctx context.Context, p *parcel) error {
	payer := &bill{turn: &turn{ctx: ctx, gate: b.feeds.cfg.Processors}, box: b}
	defer payer.end()
	for i, e := range p.events {
		c := &match.Candidate{Event: e}
		for _, t := range p.tasks {
			g := t.group
			if !t.aside.has(i) || g.dropped.Load() {
				continue
			}
			payer.group = g
			result, err := payer.try(c, payer, g.render)
			switch {
			case payer.err != nil:
				return payer.err
			case err != nil:
				b.locked(func() { g.abortAll(event.TooCostly) })
			case result != nil:
				t.keep(b.feeds, c, result)
				b.hold(p, g, c.Copied())
			}
		}
	}
	return nil
}

// hold counts a result that was made for a group, until its parcel is done.
func (b *mailbox) hold(p *parcel, g *group, size int) {
	switch {
	case size == 0:
	case b.account.Take(memory.Queues, size) == nil:
		p.copied += size
	default:
		b.locked(func() { g.abortIP(b.ip, event.OutOfMemory) })
	}
}

func (b *mailbox) locked(do func()) {
	b.feeds.mu.Lock()
	defer b.feeds.mu.Unlock()
	do()
}

// bill is the [match.Payer] of a mailbox, for one group after another.
type bill struct {
	*turn
	box   *mailbox
	group *group
}

// Pay takes the lock only if the mailbox's IP cannot pay.
func (p *bill) Pay(steps int, at time.Time) (paid bool) {
	if !p.take(steps) || p.group.dropped.Load() {
		return false
	}
	if paid = p.box.feeds.cfg.Allowances.Spend(p.box.ip, steps, at); !paid {
		p.box.locked(func() { paid = p.group.Pay(steps, at) })
	}
	return paid
}
