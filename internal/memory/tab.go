package memory

import (
	"context"
	"slices"
	"time"
)

// MaxWait is the longest that anything waits for room.
const MaxWait = 30 * time.Second

// Tab is what one message from a client holds, until it has been answered.
type Tab struct {
	account Account
	held    [Kinds]int // guarded by the ledger's lock
}

// NewTab returns an empty tab, which must be closed.
func (h Account) NewTab() *Tab { return &Tab{account: h} }

// Add counts n more bytes whatever the limits say, or gives some back.
func (t *Tab) Add(kind Kind, n int) {
	t.account.update(func(l *Ledger, a *account) {
		t.held[kind] += n
		l.add(a, kind, n)
	})
}

// Close gives back all that is left. Its calls must be done by then.
func (t *Tab) Close() {
	t.account.update(func(l *Ledger, a *account) {
		for kind := range Kinds {
			l.add(a, kind, -t.held[kind])
		}
		t.held = [Kinds]int{}
		if l.total.overdraft == t {
			l.total.overdraft = nil
		}
		if a.overdraft == t {
			a.overdraft = nil
			l.admit()
		}
	})
}

// waiter is a tab in an account's line.
type waiter struct {
	tab     *Tab
	kind    Kind
	n       int
	refusal error // the last, or nil once it has been let in
	in      chan struct{}
}

// Wait counts n more bytes once there is room. It returns a [*FullError] if there is
// none by ctx's deadline or after [MaxWait], or if there never can be.
func (t *Tab) Wait(ctx context.Context, kind Kind, n int) (err error) {
	var w *waiter
	var leave func()
	t.account.update(func(l *Ledger, a *account) {
		for _, u := range []*usage{&a.usage, &l.total} {
			if u.limit.Max > 0 && (kind == Replies && t.held[kind]+n > u.limit.Max || kind == Replays && n > u.limit.Max/2) {
				err = &FullError{Limit: u.limit, TooLarge: true}
				return
			}
		}
		if refusal := l.letIn(a, t, kind, n); refusal != nil {
			w = &waiter{t, kind, n, refusal, make(chan struct{})}
			place := a.line.PushBack(w)
			l.waiting[a], leave = struct{}{}, func() { a.line.Remove(place) }
		}
	})
	if w == nil {
		return err
	}
	waiting, cancel := context.WithTimeout(ctx, MaxWait)
	defer cancel()
	select {
	case <-w.in:
		return nil
	case <-waiting.Done():
	}
	t.account.update(func(l *Ledger, _ *account) {
		if err = w.refusal; err != nil {
			leave()
			l.admit() // those behind it may need less
		}
	})
	return err
}

// letIn counts n more bytes on a tab if they fit, or if it may have the overdraft.
func (l *Ledger) letIn(a *account, t *Tab, kind Kind, n int) error {
	refusal := l.refusal(a, kind, n, patientEighths)
	if refusal != nil {
		inAll := !l.total.fits(kind, n, patientEighths, a.isLight(kind, n))
		if kind != Replies || !a.lends(t) || inAll && !l.total.lends(t) {
			return refusal
		}
		a.overdraft = t
		if inAll {
			l.total.overdraft = t
		}
	}
	t.held[kind] += n
	l.add(a, kind, n)
	return nil
}

// lends reports whether a tab may have the overdraft. None may begin one while the
// queues are long, since those make room by themselves, or are cut off.
func (u *usage) lends(t *Tab) bool { return u.overdraft == t || u.overdraft == nil && !u.backedUp() }

func (u *usage) backedUp() bool { return u.limit.Max > 0 && u.byKind[Queues] > u.part(1) }

// admit lets in those who wait, as far as there is room, from the IP that holds least.
func (l *Ledger) admit() {
	if len(l.waiting) == 0 {
		return
	}
	accounts := make([]*account, 0, len(l.waiting))
	for a := range l.waiting {
		accounts = append(accounts, a)
	}
	slices.SortFunc(accounts, func(a, b *account) int { return a.all - b.all })
	for _, a := range accounts {
		l.admitLine(a)
		if a.line.Len() == 0 {
			delete(l.waiting, a)
		}
	}
}

// admitLine keeps each kind in order, but for the tab that has the overdraft.
func (l *Ledger) admitLine(a *account) {
	var stuck [Kinds]bool
	for place := a.line.Front(); place != nil; {
		this, w := place, place.Value.(*waiter)
		place = place.Next()
		if stuck[w.kind] && w.tab != a.overdraft {
			continue
		}
		w.refusal = l.letIn(a, w.tab, w.kind, w.n)
		if stuck[w.kind] = w.refusal != nil; !stuck[w.kind] {
			a.line.Remove(this)
			close(w.in)
		}
	}
}

// call is the part of a tab that one call has run up.
type call struct {
	tab  *Tab
	held [Kinds]int // guarded by the ledger's lock
}

type callKey struct{}

// Call returns a context for [Grow] and its kin. Done gives back all that they count.
func (t *Tab) Call(ctx context.Context) (_ context.Context, done func()) {
	c := &call{tab: t}
	return context.WithValue(ctx, callKey{}, c), func() {
		t.account.update(func(l *Ledger, a *account) {
			for kind := range Kinds {
				t.held[kind] -= c.held[kind]
				l.add(a, kind, -c.held[kind])
			}
			c.held = [Kinds]int{}
		})
	}
}

func (c *call) note(kind Kind, n int) {
	c.tab.account.update(func(*Ledger, *account) { c.held[kind] += n })
}

// Grow is [Tab.Wait] for bytes that the call of ctx builds its reply from. Outside
// a call it does nothing.
func Grow(ctx context.Context, n int) error {
	c, ok := ctx.Value(callKey{}).(*call)
	if !ok || n == 0 {
		return nil
	}
	if n < 0 {
		c.tab.Add(Replies, n)
	} else if err := c.tab.Wait(ctx, Replies, n); err != nil {
		return err
	}
	c.note(Replies, n)
	return nil
}

// Parsed counts what the call of ctx has made of its params. It does not wait for
// room, since those bytes are held already.
func Parsed(ctx context.Context, n int) error {
	c, ok := ctx.Value(callKey{}).(*call)
	if !ok {
		return nil
	}
	if err := c.tab.account.Take(Requests, n); err != nil {
		return err
	}
	c.tab.account.update(func(*Ledger, *account) {
		c.tab.held[Requests] += n
		c.held[Requests] += n
	})
	return nil
}

// Grown returns what [Grow] has counted for the call of ctx.
func Grown(ctx context.Context) (n int) {
	if c, ok := ctx.Value(callKey{}).(*call); ok {
		c.tab.account.update(func(*Ledger, *account) { n = c.held[Replies] })
	}
	return n
}

// AccountOf returns the account of ctx's call, or else the zero Account.
func AccountOf(ctx context.Context) Account {
	if c, ok := ctx.Value(callKey{}).(*call); ok {
		return c.tab.account
	}
	return Account{}
}
