package wsserver

import (
	"maps"
	"slices"
	"sync"
)

// unsent is the replies of a socket that must be taken back unless they are written.
type unsent struct {
	mu      sync.Mutex
	replies map[*[]func()]struct{}
}

// add notes what takes a reply back, and returns what to call once it is written.
func (u *unsent) add(retractions []func()) (written func()) {
	if len(retractions) == 0 {
		return func() {}
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.replies == nil {
		u.replies = map[*[]func()]struct{}{}
	}
	u.replies[&retractions] = struct{}{}
	return func() {
		u.mu.Lock()
		defer u.mu.Unlock()
		delete(u.replies, &retractions)
	}
}

// retract takes back all that is left, once nothing more is added or written.
func (u *unsent) retract() {
	for _, retractions := range slices.Collect(maps.Keys(u.replies)) {
		retractAll(*retractions)
	}
}

func retractAll(retractions []func()) {
	for _, retract := range retractions {
		retract()
	}
}
