package memory

import (
	"container/list"
	"errors"
	"fmt"
	"sync"
)

// Kind is what some bytes are held for.
type Kind uint8

// The kinds.
const (
	Subscriptions Kind = iota // with their filters, conditions and index entries
	Snapshots                 // the states of watched resources
	Requests                  // that have yet to be answered
	Replies                   // that are being built
	Queues                    // all that a reader has yet to take
	Replays                   // their pages and trails
	Caches
	Kinds // is how many there are
)

func (k Kind) String() string {
	return [Kinds]string{"subscriptions", "snapshots", "requests", "replies", "queues", "replays", "caches"}[k]
}

// Limits are divided in eighths.
const (
	eighths = 8

	// patientEighths is how full those who can wait may make a limit. The rest is
	// left for live events.
	patientEighths = 7

	// lastingEighths bounds subscriptions and snapshots together, which no wait frees.
	lastingEighths = 6

	// lightEighths is how far an IP that holds next to nothing of a kind may go, so
	// that the greedy cannot keep out a small call.
	lightEighths = 9
	lightSize    = 128 << 10
)

// Limit is a bound in bytes, and the setting that names it. Its Max is 0 if there is none.
type Limit struct {
	Name string
	Max  int
}

// FullError says that a limit has no room for something.
type FullError struct {
	Limit Limit

	// TooLarge is set if waiting would not help.
	TooLarge bool
}

func (e *FullError) Error() string { return fmt.Sprintf("%s is %d bytes", e.Limit.Name, e.Limit.Max) }

// IsFull reports whether err is, or wraps, a [*FullError].
func IsFull(err error) bool {
	_, full := errors.AsType[*FullError](err)
	return full
}

// usage is what is held under one limit.
type usage struct {
	limit  Limit
	byKind [Kinds]int
	all    int

	counted int // of Queues, by the last census
	fresh   int // of Queues, since then

	// overdraft is the one tab that may pass the limit. Without it, replies that are
	// half built could fill the limit, and wait for each other.
	overdraft *Tab
}

func (u *usage) add(kind Kind, n int) {
	u.byKind[kind] += n
	u.all += n
}

// part returns so many eighths of the limit.
func (u *usage) part(n int) int { return u.limit.Max / eighths * n }

// used leaves out the overdraft, which nobody else should suffer for.
func (u *usage) used() int {
	if u.overdraft != nil {
		return u.all - u.overdraft.held[Replies]
	}
	return u.all
}

// fits reports whether n more bytes of a kind keep it within its own bound, and
// all kinds within so many eighths.
func (u *usage) fits(kind Kind, n, within int, light bool) bool {
	if u.limit.Max == 0 {
		return true
	}
	held, most := u.byKind[kind], u.limit.Max
	switch kind {
	case Subscriptions, Snapshots:
		held, most = u.byKind[Subscriptions]+u.byKind[Snapshots], u.part(lastingEighths)
		light = light && kind == Snapshots // whose subscription has been let in
	case Requests, Replays:
		most /= 2
	}
	if light {
		return u.used()+n <= u.part(lightEighths)
	}
	return held+n <= most && u.used()+n <= u.part(within)
}

// Ledger is what one relay holds for its clients. The nil Ledger counts nothing.
type Ledger struct {
	rolls sync.Pool // of the lists that a census goes through

	perIP Limit

	mu       sync.Mutex
	total    usage
	accounts map[string]*account
	waiting  map[*account]struct{} // those with a line
	queues   map[Queue]string      // with the IP of each
}

// account is what is held for one IP.
type account struct {
	usage
	ip     string
	line   list.List // of *waiter
	cached list.List // of *cached, oldest first
}

// New returns an empty ledger. It counts no queue until [Ledger.Run].
func New(total, perIP Limit) *Ledger {
	return &Ledger{
		perIP: perIP, total: usage{limit: total},
		accounts: map[string]*account{}, waiting: map[*account]struct{}{}, queues: map[Queue]string{},
	}
}

// Usage returns the bytes of each kind, and the most that one IP holds.
func (l *Ledger) Usage() (byKind [Kinds]int, largestIP int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, a := range l.accounts {
		largestIP = max(largestIP, a.all)
	}
	return l.total.byKind, largestIP
}

// refusal returns the limit that has no room for n more bytes, if either has none.
func (l *Ledger) refusal(a *account, kind Kind, n, within int) error {
	light := a.isLight(kind, n)
	for _, u := range []*usage{&a.usage, &l.total} {
		if !u.fits(kind, n, within, light) {
			return &FullError{Limit: u.limit}
		}
	}
	return nil
}

func (a *account) isLight(kind Kind, n int) bool {
	return a.byKind[kind]+n <= lightSize || kind == Requests && a.byKind[kind] == 0
}

func (l *Ledger) add(a *account, kind Kind, n int) {
	a.add(kind, n)
	l.total.add(kind, n)
}

// Account is one IP's part of a ledger. The zero Account counts nothing.
type Account struct {
	ledger *Ledger
	ip     string
}

// Account returns the account of an IP.
func (l *Ledger) Account(ip string) Account { return Account{l, ip} }

// update calls change under the lock, if there is a ledger, and then lets in whoever
// there is room for.
func (h Account) update(change func(*Ledger, *account)) {
	l := h.ledger
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	a, before := l.accountOf(h.ip), l.total.all
	change(l, a)
	if l.total.all < before {
		l.admit()
	}
	l.closeIfEmpty(a)
}

func (l *Ledger) accountOf(ip string) *account {
	a := l.accounts[ip]
	if a == nil {
		a = &account{usage: usage{limit: l.perIP}, ip: ip}
		l.accounts[ip] = a
	}
	return a
}

func (l *Ledger) closeIfEmpty(a *account) {
	if a.all == 0 && a.line.Len() == 0 && a.cached.Len() == 0 && a.overdraft == nil {
		delete(l.accounts, a.ip)
	}
}

// Add counts n more bytes whatever the limits say, or gives some back.
func (h Account) Add(kind Kind, n int) {
	if n != 0 {
		h.update(func(l *Ledger, a *account) { l.add(a, kind, n) })
	}
}

// Take counts n more bytes, or returns a [*FullError]. It always takes n below 1.
func (h Account) Take(kind Kind, n int) (err error) {
	h.update(func(l *Ledger, a *account) {
		if n > 0 {
			err = l.refusal(a, kind, n, eighths)
		}
		if err == nil {
			l.add(a, kind, n)
		}
	})
	return err
}

// HasRoom reports whether as much again as the IP has of a kind would fit.
func (h Account) HasRoom(kind Kind) bool {
	room := true
	h.update(func(l *Ledger, a *account) {
		room = a.byKind[kind] <= lightSize || l.refusal(a, kind, a.byKind[kind], patientEighths) == nil
	})
	return room
}
