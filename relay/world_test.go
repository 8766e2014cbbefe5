package relay_test

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"subrelay/internal/jsonrpc"
	"subrelay/internal/source/simnet"
	"subrelay/relay"
)

// recovery is how long after a fault the relay may still be backing off.
const recovery = 10 * time.Second

// world is a relay or a fleet, its mirror nodes and its subscribers, with a
// record of what each of them is owed.
type world struct {
	setup
	node    *simnet.Node   // the first of
	mirrors []*simnet.Node // all of them
	traffic *traffic
	cfg     relay.Config
	relay   *relay.Relay // the first of
	relays  *fleet       // all of them

	blocks      []shownBlock // by number
	subscribers []*subscriber
	connections int
	costly      bool                 // most subscribers have a costly condition
	until       map[string]time.Time // when each kind of fault ends
	healthyFrom time.Time
	lagEnds     [contracts]time.Time
	causes      causes
	errs        []error
}

type shownBlock struct {
	simnet.Block
	shown   time.Time            // when a mirror node first showed it
	lagEnds [contracts]time.Time // when each contract's rows in it show, if they lag
}

// newWorld returns a chain that began some time ago, with no relay yet.
func newWorld(age time.Duration) *world { return plainSetup().newWorld(age, 1) }

func (s setup) newWorld(age time.Duration, relays int) *world {
	w := &world{setup: s, node: newNodeAt(time.Now().Add(-age)), until: map[string]time.Time{}}
	w.traffic = &traffic{upstream: map[string]http.RoundTripper{}, seen: map[string]int{}}
	w.mirrors = []*simnet.Node{w.node}
	for len(w.mirrors) < s.nodes {
		w.mirrors = append(w.mirrors, w.node.Replica())
	}
	for n, node := range w.mirrors {
		w.traffic.upstream[hostOf(n)] = node.Transport()
	}
	w.relays = newFleet(relays, w.traffic.count)
	w.causes.oldest = make([]int, s.nodes)
	w.blocks = []shownBlock{{Block: w.node.Head()}}
	return w
}

// run starts the world's relays, which the caller must close.
func (w *world) run(cfg relay.Config) *world {
	w.cfg = cfg
	for _, m := range w.relays.members {
		w.startRelay(m)
	}
	return w
}

func (w *world) startRelay(m *member) {
	m.start(w.setup, w.traffic, w.cfg)
	w.relay = w.relays.members[0].relay
}

func (w *world) close() {
	for _, m := range w.relays.members {
		m.stop()
	}
}

// mineAgo adds a block to the history from before the relay's start.
func (w *world) mineAgo(age time.Duration, txs ...simnet.Tx) {
	w.blocks = append(w.blocks, shownBlock{Block: w.node.MineAt(time.Now().Add(-age), txs...)})
}

func (w *world) mine(txs ...simnet.Tx) {
	block := shownBlock{Block: w.node.Mine(txs...), shown: time.Now()}
	if end := w.until["rewind"]; end.After(block.shown) && w.nodes == 1 {
		block.shown = end
	}
	for n, end := range w.lagEnds {
		if !end.Before(time.Now()) {
			block.lagEnds[n] = end
		}
	}
	w.blocks = append(w.blocks, block)
}

// pass lets time go by. Where an old head is an outage, empty blocks come
// meanwhile. Elsewhere the chain is idle.
func (w *world) pass(d time.Duration) {
	const blockTime = 2 * time.Second
	for end := time.Now().Add(d); w.maxHeadAge > 0; time.Sleep(min(blockTime, time.Until(end))) {
		if time.Since(w.headTime()) >= blockTime {
			w.mine()
		}
		if !time.Now().Before(end) {
			return
		}
	}
	time.Sleep(d)
}

func (w *world) headTime() time.Time { return time.Unix(0, int64(w.blocks[len(w.blocks)-1].To)) }

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// shownBefore returns how many blocks had been shown before t.
func (w *world) shownBefore(t time.Time) (n int) {
	for n < len(w.blocks) && w.blocks[n].shown.Before(t) {
		n++
	}
	return n
}

// disturb has a fault last for d, unless one of its kind is under way.
func (w *world) disturb(kind string, d time.Duration, begin func() (end func())) {
	if !time.Now().After(w.until[kind]) {
		return
	}
	w.until[kind] = time.Now().Add(d)
	time.AfterFunc(d, begin())
	w.healthyFrom = later(w.healthyFrom, w.until[kind].Add(recovery))
}

func (w *world) join(i interest) { w.enter(&subscriber{interest: i}) }

func (w *world) enter(s *subscriber) *subscriber {
	w.subscribers = append(w.subscribers, s)
	w.connect(s)
	if replied := time.Now(); s.bounds.FromBlock > 0 {
		s.allowed, s.owed = s.bounds.FromBlock, s.bounds.FromBlock
	} else if s.owed = w.shownBefore(replied.Add(1)); replied.After(w.healthyFrom) {
		s.allowed = w.shownBefore(replied.Add(-w.relays.headDelay()))
	}
	return s
}

// connect subscribes, and tries again for as long as a relay that has yet to
// hear from its mirror node asks for that.
func (w *world) connect(s *subscriber) {
	s.at = w.relays.members[w.connections%len(w.relays.members)]
	w.connections++
	s.client, s.inbox, s.away = s.at.relay.Connect("192.0.2.1", nil), &inbox{pace: s.pace}, false
	for {
		var err error
		s.id, err = s.subscribeWithin(s.client, w.asked(s), s.bounds)
		if refusal, ok := errors.AsType[*jsonrpc.Error](err); ok && refusal.Code == jsonrpc.CodeUpstream && time.Now().Before(w.healthyFrom) {
			w.pass(interval)
			continue
		}
		if err != nil {
			w.tell(s, "refused: "+err.Error(), time.Now())
			s.end()
		}
		w.traffic.pin(w.anyBroad())
		return
	}
}

func (w *world) present() []*subscriber {
	return slices.DeleteFunc(slices.Clone(w.subscribers), func(s *subscriber) bool { return s.left || s.away })
}

func (w *world) anyBroad() bool { return slices.ContainsFunc(w.present(), (*subscriber).broad) }

// leave has a subscriber unsubscribe, or else hang up.
func (w *world) leave(s *subscriber, politely bool) {
	if !politely {
		s.client.Close()
	} else if err := s.client.Unsubscribe(s.id); err != nil && !s.wasAborted() {
		w.errs = append(w.errs, err)
	}
	w.hear(s)
	s.end()
	w.traffic.pin(w.anyBroad())
}

// verdict compares every subscriber's stream with the model's.
func (w *world) verdict() error {
	errs := slices.Clone(w.errs)
	for n, s := range w.subscribers {
		if err := s.check(w.chainOf(s), w.traffic.count); err != nil {
			errs = append(errs, fmt.Errorf("subscriber %d, %T%v, %v: %w", n, s.interest, s.interest, s.bounds, err))
		}
	}
	return errors.Join(errs...)
}

// chainOf returns the chain that a subscriber listens to, or did before a reset.
func (w *world) chainOf(s *subscriber) []shownBlock {
	if s.oldChain != nil {
		return s.oldChain
	}
	return w.blocks
}
