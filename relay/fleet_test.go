package relay_test

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"pgregory.net/rapid"

	"subrelay/relay"
)

// wantLife is how long a leader goes on serving a topic that nobody asks for.
const wantLife = 3 * time.Second

// fleet joins relays in memory, as Redis would. A fleet of one is a relay on its own.
type fleet struct {
	members []*member
	count   func(string)

	mu        sync.Mutex
	leader    *member // nil between two
	wanted    map[string]time.Time
	loseEvery int // one update in so many is lost on its way to a member; 0 is none
	sent      int
}

// member is one place in a fleet, and the chain.Fleet of the relay that is in it.
type member struct {
	fleet   *fleet
	updates chan []byte
	relay   *relay.Relay
	stop    func()
}

func newFleet(size int, count func(string)) *fleet {
	f := &fleet{count: count, wanted: map[string]time.Time{}}
	for range size {
		f.members = append(f.members, &member{fleet: f, updates: make(chan []byte, 256)})
	}
	f.leader = f.members[0]
	return f
}

// headDelay is how old the head of a healthy relay can be.
func (f *fleet) headDelay() time.Duration {
	if len(f.members) > 1 {
		return 2 * interval
	}
	return interval
}

func (f *fleet) change(do func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	do()
}

func (m *member) start(s setup, upstream http.RoundTripper, cfg relay.Config) {
	if len(m.fleet.members) > 1 {
		s.fleet = m
	}
	r, stop := s.start(upstream, cfg)
	stopped := make(chan struct{})
	var absorbing sync.WaitGroup
	absorbing.Go(func() {
		for {
			select {
			case update := <-m.updates:
				r.Absorb(update)
				m.fleet.count("update absorbed")
			case <-stopped:
				return
			}
		}
	})
	m.relay = r
	m.stop = func() { close(stopped); absorbing.Wait(); stop() }
}

func (*member) Joined() bool { return true }

func (m *member) Leading() bool {
	m.fleet.mu.Lock()
	defer m.fleet.mu.Unlock()
	return m.fleet.leader == m
}

func (m *member) Publish(update []byte) {
	f := m.fleet
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, other := range f.members {
		if other == m {
			continue
		}
		if f.sent++; f.loseEvery > 0 && f.sent%f.loseEvery == 0 || len(other.updates) == cap(other.updates) {
			f.count("update lost")
		} else {
			other.updates <- update
		}
	}
}

func (m *member) Want(topic string) {
	m.fleet.change(func() { m.fleet.wanted[topic] = time.Now() })
}

func (m *member) Wanted(topic string) bool {
	m.fleet.mu.Lock()
	defer m.fleet.mu.Unlock()
	return m.fleet.leader == m && time.Since(m.fleet.wanted[topic]) < wantLife
}

// lostUpdates loses all updates, all to one member, or a few to each.
func lostUpdates(t *rapid.T) step {
	d, every := lasting(t, longSettleWindow), evenly(t, 1, 2, 3, 7)
	return step{fmt.Sprintf("lose one update in %d for %v", every, d), func(w *world) {
		f := w.relays
		w.disturb("lost updates", d, func() func() {
			f.change(func() { f.loseEvery = every })
			return func() { f.change(func() { f.loseEvery = 0 }) }
		})
	}}
}

// newLeader leaves the fleet without a leader for a time, and then has the next relay lead.
func newLeader(t *rapid.T) step {
	d := lasting(t, 5*time.Second)
	return step{fmt.Sprint("a new leader after ", d), func(w *world) {
		f := w.relays
		w.disturb("no leader", d, func() func() {
			var next *member
			f.change(func() {
				next = f.members[(slices.Index(f.members, f.leader)+1)%len(f.members)]
				f.leader = nil
			})
			f.count("new leader")
			return func() { f.change(func() { f.leader = next }) }
		})
	}}
}
