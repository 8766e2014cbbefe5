package memory

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"
	"unsafe"

	"subrelay/internal/event"
)

const (
	censusEvery = 250 * time.Millisecond

	// restFactor keeps a census of very long queues to a fifth of one processor.
	restFactor = 4

	// grace is how long a reader may stay behind while others wait for its room.
	grace = 5 * time.Second
)

// Queue is what one reader has yet to take. The ledger calls it under no lock.
type Queue interface {
	// Backlog returns about how many bytes are queued, and for how long some have been.
	Backlog() (bytes int, behind time.Duration)

	// Count adds what it holds to a tally.
	Count(*Tally)

	// CutOff drops it all, and tells the reader which limit it has met.
	CutOff(Limit)
}

// Enrol has a queue counted for the IP, until it is withdrawn.
func (h Account) Enrol(q Queue) { h.update(func(l *Ledger, _ *account) { l.queues[q] = h.ip }) }

// Withdraw undoes [Account.Enrol].
func (h Account) Withdraw(q Queue) { h.update(func(l *Ledger, _ *account) { delete(l.queues, q) }) }

// Copy counts bytes that are made for the IP's queues, until the next census finds
// them there. It reports whether they fit.
func (h Account) Copy(n int) bool {
	fits := true
	h.update(func(l *Ledger, a *account) {
		if fits = l.refusal(a, Queues, n, eighths) == nil; fits {
			l.add(a, Queues, n)
			a.fresh += n
		}
	})
	return fits
}

// Tally is a census under way. It counts what is shared once for each IP, and once in all.
type Tally struct {
	ip     int // the number of the one that is being counted
	arrays map[*event.Result]int
	runs   map[*event.Result]int
	bytes  map[*byte]int

	forIP, inAll, known int // what the queue that is being counted adds
}

// Own counts bytes that no other queue points at.
func (t *Tally) Own(n int) {
	t.forIP += n
	t.inAll += n
}

// Known notes bytes of the queue's own that it has given to [Account.Add] already.
func (t *Tally) Known(n int) { t.known += n }

// Bytes counts some that other queues may point at.
func (t *Tally) Bytes(b []byte) {
	if len(b) > 0 {
		countOnce(t, t.bytes, &b[0], cap(b))
	}
}

// Results counts a slice that other queues may point at, and what is in it.
func (t *Tally) Results(results []event.Result) {
	if len(results) == 0 || t.runs[&results[0]] == t.ip {
		return
	}
	t.runs[&results[0]] = t.ip
	array := results[:cap(results)]
	countOnce(t, t.arrays, &array[len(array)-1], len(array)*int(unsafe.Sizeof(array[0])))
	for i := range results {
		t.Bytes(results[i].JSON)
	}
}

func countOnce[T any](t *Tally, seen map[*T]int, at *T, size int) {
	by := seen[at]
	if by != t.ip {
		seen[at] = t.ip
		t.forIP += size
	}
	if by == 0 {
		t.inAll += size
	}
}

// laggard is a queue that is not empty, and what it holds beyond those less behind.
type laggard struct {
	Queue
	ip                  string
	backlog             int
	behind              time.Duration
	forIP, inAll, known int
}

// Run takes a census now and then, until ctx ends.
func (l *Ledger) Run(ctx context.Context) {
	for rest := censusEvery; l != nil; {
		select {
		case <-time.After(rest):
		case <-ctx.Done():
			return
		}
		started := time.Now()
		l.Census()
		rest = max(censusEvery, restFactor*time.Since(started))
	}
}

// Census counts the queues, and cuts off those that a limit has no room for.
func (l *Ledger) Census() {
	byIP := map[string][]*laggard{}
	all, _ := l.rolls.Get().(*[]enrolled)
	if all == nil {
		all = new([]enrolled)
	}
	*all = l.beginCensus((*all)[:0])
	for _, q := range *all {
		if backlog, behind := q.Backlog(); backlog > 0 {
			byIP[q.ip] = append(byIP[q.ip], &laggard{Queue: q.Queue, ip: q.ip, backlog: backlog, behind: behind})
		}
	}
	clear(*all)
	l.rolls.Put(all)
	t := &Tally{arrays: map[*event.Result]int{}, runs: map[*event.Result]int{}, bytes: map[*byte]int{}}
	for _, laggards := range byIP {
		slices.SortFunc(laggards, func(a, b *laggard) int { return cmp.Compare(a.backlog, b.backlog) })
		t.ip++
		for _, q := range laggards {
			t.forIP, t.inAll, t.known = 0, 0, 0
			q.Count(t)
			q.forIP, q.inAll, q.known = t.forIP, t.inAll, t.known
		}
	}
	for q, limit := range l.endCensus(byIP) {
		q.CutOff(limit)
	}
}

type enrolled struct {
	Queue
	ip string
}

// beginCensus appends every queue, and leaves the copies that have been made so far for this census to count.
func (l *Ledger) beginCensus(all []enrolled) []enrolled {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, a := range l.accounts {
		l.total.counted += a.fresh
		a.counted, a.fresh = a.counted+a.fresh, 0
	}
	for q, ip := range l.queues {
		all = append(all, enrolled{q, ip})
	}
	return all
}

// endCensus enters the counts, and returns the queues to cut off.
func (l *Ledger) endCensus(byIP map[string][]*laggard) map[*laggard]Limit {
	l.mu.Lock()
	defer l.mu.Unlock()
	for ip := range byIP {
		l.accountOf(ip)
	}
	inAll := 0
	for ip, a := range l.accounts {
		forIP := 0
		for _, q := range byIP[ip] {
			forIP += q.forIP
			inAll += q.inAll
		}
		a.recount(forIP)
		l.expireCached(a)
	}
	l.total.recount(inAll)

	cut := l.pickLaggards(byIP)
	l.admit()
	for _, a := range l.accounts {
		l.closeIfEmpty(a)
	}
	return cut
}

// pickLaggards returns the queues to cut off, and the limit that each has met.
func (l *Ledger) pickLaggards(byIP map[string][]*laggard) map[*laggard]Limit {
	cut := map[*laggard]Limit{}
	for ip := range byIP {
		a := l.accounts[ip]
		for (a.isPressed(a.line.Len() > 0) || a.crowdsOut()) && l.cutOne(a, &a.usage, byIP, cut) {
			continue
		}
	}
	for l.total.isPressed(len(l.waiting) > 0) && len(byIP) > 0 {
		worst := slices.MaxFunc(slices.Collect(maps.Keys(byIP)), func(a, b string) int {
			return l.accounts[a].byKind[Queues] - l.accounts[b].byKind[Queues]
		})
		if !l.cutOne(l.accounts[worst], &l.total, byIP, cut) {
			break
		}
	}
	for q := range cut { // which gives these back itself
		l.add(l.accounts[q.ip], Queues, q.known)
	}
	return cut
}

func (u *usage) recount(n int) {
	u.add(Queues, n-u.counted)
	u.counted = n
}

// isPressed reports whether queues are why a limit is passed, or why some wait for room.
func (u *usage) isPressed(waiting bool) bool {
	return u.backedUp() && (u.used() > u.limit.Max || waiting && u.all > u.part(patientEighths-1))
}

// crowdsOut reports whether its queues keep out a reply, which may be so large that
// it waits while the limit is far from full.
func (a *account) crowdsOut() bool {
	for place := a.line.Front(); place != nil && a.backedUp(); place = place.Next() {
		if w := place.Value.(*waiter); w.kind == Replies && a.used()+w.n > a.part(patientEighths) {
			return true
		}
	}
	return false
}

// cutOne picks the IP's reader who is furthest behind, for the sake of a limit, and
// counts what it holds as free. It has its grace, unless
// events that could not wait have passed the limit.
func (l *Ledger) cutOne(a *account, pressed *usage, byIP map[string][]*laggard, cut map[*laggard]Limit) bool {
	urgent := pressed.used() > pressed.limit.Max && pressed.counted > pressed.part(1)
	laggards := byIP[a.ip]
	for i, q := range slices.Backward(laggards) {
		if urgent || q.behind >= grace {
			cut[q] = pressed.limit
			a.recount(a.counted - q.forIP)
			l.total.recount(l.total.counted - q.inAll)
			l.add(a, Queues, -q.known)
			byIP[a.ip] = slices.Delete(laggards, i, i+1)
			if len(byIP[a.ip]) == 0 {
				delete(byIP, a.ip)
			}
			return true
		}
	}
	return false
}
