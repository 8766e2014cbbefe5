package relay_test

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"subrelay/internal/simnet"
	"subrelay/relay"
)

// recovery is how long after a fault the relay may still be backing off.
const recovery = 10 * time.Second

// world is a relay, its mirror node and its subscribers, with a record of what
// each of them is owed.
type world struct {
	node    *simnet.Node
	relay   *relay.Relay
	traffic *traffic

	blocks      []shownBlock
	subscribers []*subscriber
	until       map[string]time.Time // when each kind of fault ends
	healthyFrom time.Time
	errs        []error
}

type shownBlock struct {
	simnet.Block
	shown time.Time // when the mirror node first showed it
}

type subscriber struct {
	inbox
	interest
	client *relay.Client
	id     string

	// It may get blocks[allowed:], and must get blocks[owed:].
	allowed, owed int

	left bool
	had  int // results, when it left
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

func (w *world) join(i interest) {
	s := &subscriber{interest: i, client: w.relay.Connect("192.0.2.1", nil)}
	var err error
	if s.id, err = s.subscribe(s.client, i); err != nil {
		w.errs = append(w.errs, fmt.Errorf("subscribing to %v: %w", i, err))
		return
	}
	replied := time.Now()
	s.owed = w.shownBefore(replied.Add(1))
	if replied.After(w.healthyFrom) {
		s.allowed = w.shownBefore(replied.Add(-interval))
	}
	w.subscribers = append(w.subscribers, s)
	w.traffic.pin(w.anyBroad())
}

func (w *world) present() []*subscriber {
	return slices.DeleteFunc(slices.Clone(w.subscribers), func(s *subscriber) bool { return s.left })
}

func (w *world) anyBroad() bool { return slices.ContainsFunc(w.present(), (*subscriber).broad) }

// leave has a subscriber unsubscribe, or else hang up.
func (w *world) leave(s *subscriber, politely bool) {
	if politely {
		w.errs = append(w.errs, s.client.Unsubscribe(s.id))
	} else {
		s.client.Close()
	}
	s.left, s.had = true, s.count()
	w.traffic.pin(w.anyBroad())
}

// verdict compares every subscriber's stream with the model's.
func (w *world) verdict() error {
	errs := slices.Clone(w.errs)
	for n, s := range w.subscribers {
		if err := s.check(w.blocks); err != nil {
			errs = append(errs, fmt.Errorf("subscriber %d, %v: %w", n, s.interest, err))
		}
	}
	return errors.Join(errs...)
}

// check wants an unbroken run of the model's results, from no later than the
// first that is owed. It may stop short only if the subscriber has left.
func (s *subscriber) check(blocks []shownBlock) error {
	var want []string
	optional := 0
	for n := s.allowed; n < len(blocks); n++ {
		if want = append(want, s.expect(blocks[n].Block)...); n < s.owed {
			optional = len(want)
		}
	}
	got, aborts := s.read()
	if len(aborts) > 0 {
		return fmt.Errorf("aborted: %s", aborts)
	}
	if s.left && len(got) != s.had {
		return fmt.Errorf("got %d results after it left", len(got)-s.had)
	}
	first := optional
	if len(got) > 0 {
		if early := slices.Index(want[:optional], s.describe(got[0])); early >= 0 {
			first = early
		}
	}
	want = want[first:]
	for n, result := range got {
		if n == len(want) {
			return fmt.Errorf("result %d is one too many: %s", n, s.describe(result))
		}
		if s.describe(result) != want[n] {
			return fmt.Errorf("result %d\n got %s\nwant %s", n, s.describe(result), want[n])
		}
	}
	if !s.left && len(got) < len(want) {
		return fmt.Errorf("got %d of %d results; next is %s", len(got), len(want), want[len(got)])
	}
	return nil
}
