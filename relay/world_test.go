package relay_test

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"subrelay/internal/jsonrpc"
	"subrelay/internal/simnet"
	"subrelay/relay"
)

// recovery is how long after a fault the relay may still be backing off.
const recovery = 10 * time.Second

// world is a relay, its mirror node and its subscribers, with a record of what
// each of them is owed.
type world struct {
	node    *simnet.Node
	traffic *traffic
	cfg     relay.Config
	relay   *relay.Relay
	stop    func() // the relay

	blocks      []shownBlock // by number
	subscribers []*subscriber
	until       map[string]time.Time // when each kind of fault ends
	healthyFrom time.Time
	errs        []error
}

type shownBlock struct {
	simnet.Block
	shown time.Time // when the mirror node first showed it
}

// newWorld returns a chain that began some time ago, with no relay yet.
func newWorld(age time.Duration) *world {
	w := &world{node: newNodeAt(time.Now().Add(-age)), until: map[string]time.Time{}}
	w.traffic = &traffic{upstream: w.node.Transport(), seen: map[string]int{}}
	w.blocks = []shownBlock{{Block: w.node.Head()}}
	return w
}

// run starts the world's relay, which the caller must close.
func (w *world) run(cfg relay.Config) *world {
	w.cfg = cfg
	w.relay, w.stop = start(w.traffic, cfg)
	return w
}

func (w *world) close() { w.stop() }

// mineAgo adds a block to the history from before the relay's start.
func (w *world) mineAgo(age time.Duration, txs ...simnet.Tx) {
	w.blocks = append(w.blocks, shownBlock{Block: w.node.MineAt(time.Now().Add(-age), txs...)})
}

func (w *world) mine(txs ...simnet.Tx) {
	shown := time.Now()
	if end := w.until["rewind"]; end.After(shown) {
		shown = end
	}
	w.blocks = append(w.blocks, shownBlock{w.node.Mine(txs...), shown})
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
	if healthy := w.until[kind].Add(recovery); healthy.After(w.healthyFrom) {
		w.healthyFrom = healthy
	}
}

func (w *world) join(i interest) { w.enter(&subscriber{interest: i}) }

func (w *world) enter(s *subscriber) *subscriber {
	w.subscribers = append(w.subscribers, s)
	w.connect(s)
	if replied := time.Now(); s.bounds.FromBlock > 0 {
		s.allowed, s.owed = s.bounds.FromBlock, s.bounds.FromBlock
	} else if s.owed = w.shownBefore(replied.Add(1)); replied.After(w.healthyFrom) {
		s.allowed = w.shownBefore(replied.Add(-interval))
	}
	return s
}

// connect subscribes, and tries again for as long as a relay that has yet to
// hear from its mirror node asks for that.
func (w *world) connect(s *subscriber) {
	s.client, s.inbox, s.away = w.relay.Connect("192.0.2.1", nil), &inbox{pace: s.pace}, false
	for {
		var err error
		s.id, err = s.subscribeWithin(s.client, s.interest, s.bounds)
		if refusal, ok := errors.AsType[*jsonrpc.Error](err); ok && refusal.Code == jsonrpc.CodeUpstream && time.Now().Before(w.healthyFrom) {
			time.Sleep(interval)
			continue
		}
		if err != nil {
			w.errs = append(w.errs, fmt.Errorf("subscribing to %v: %w", s.interest, err))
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
	if politely {
		w.errs = append(w.errs, s.client.Unsubscribe(s.id))
	} else {
		s.client.Close()
	}
	s.left, s.had = true, len(s.events())
	w.traffic.pin(w.anyBroad())
}

// verdict compares every subscriber's stream with the model's.
func (w *world) verdict() error {
	errs := slices.Clone(w.errs)
	for n, s := range w.subscribers {
		if err := s.check(w.blocks); err != nil {
			errs = append(errs, fmt.Errorf("subscriber %d, %T%v, %v: %w", n, s.interest, s.interest, s.bounds, err))
		}
	}
	return errors.Join(errs...)
}
