package match

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	maxPayers = 65_536

	// maxSeconds bounds an allowance. It is how far one of an IP's feeds can be
	// ahead of another while they catch up.
	maxSeconds = 1024
)

// allowance is the steps that an IP has spent, by second.
//
// An event is paid for from the second in which it happened and those just
// before, whenever it is matched. So a backlog costs what it would have cost
// as it came, and no more can be spent on a busy moment because it is late.
type allowance struct {
	seconds   []spending // oldest first
	forgotten uint32     // the newest second that has been dropped
}

type spending struct{ second, steps uint32 }

// spend takes all of the steps for an event of a given time, or none.
func (a *allowance) spend(steps int, at time.Time) bool {
	for len(a.seconds) > maxSeconds {
		a.forgotten, a.seconds = max(a.forgotten, a.seconds[0].second), a.seconds[1:]
	}
	last, now := at.Unix(), time.Now().Unix()
	if last > now || last-secondsSaved <= int64(a.forgotten) {
		last = now
	}
	usable, left := a.span(uint32(last-secondsSaved), uint32(last)), 0
	for _, s := range usable {
		left += stepsPerSecond - int(s.steps)
	}
	if left < steps {
		return false
	}
	for i := range slices.Backward(usable) { // newest first, to leave the older ones to a feed that is behind
		taken := min(steps, stepsPerSecond-int(usable[i].steps))
		usable[i].steps += uint32(taken)
		steps -= taken
	}
	return true
}

// span returns the entries from one second to another, and adds those that are missing.
func (a *allowance) span(first, last uint32) []spending {
	start, _ := slices.BinarySearchFunc(a.seconds, first, func(s spending, second uint32) int { return cmp.Compare(s.second, second) })
	end := start
	for second := first; second <= last; second++ {
		if end == len(a.seconds) || a.seconds[end].second != second {
			a.seconds = slices.Insert(a.seconds, end, spending{second: second})
		}
		end++
	}
	return a.seconds[start:end]
}

// Allowances holds the allowance of each IP. The zero value is ready for use.
type Allowances struct {
	mu   sync.Mutex
	byIP *simplelru.LRU[string, *allowance]
}

// Spend takes from an IP all of the steps for an event of a given time, or none.
func (a *Allowances) Spend(ip string, steps int, at time.Time) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.byIP == nil {
		a.byIP, _ = simplelru.NewLRU[string, *allowance](maxPayers, nil) // fails for no size above 0
	}
	found, known := a.byIP.Get(ip)
	if !known {
		found = new(allowance)
		a.byIP.Add(ip, found)
	}
	return found.spend(steps, at)
}
