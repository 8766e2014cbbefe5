package relaytest

import (
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/relay"
)

// SlowBus keeps messages until the test hands them over.
type SlowBus struct{ Messages chan []byte }

// Send implements [relay.Bus].
func (b SlowBus) Send(message []byte) error {
	b.Messages <- message
	return nil
}

// Size implements [relay.Bus].
func (SlowBus) Size() int { return 1 }

// Link is one relay's end of a bus. What is sent while it is cut off is lost.
type Link struct {
	*relay.Relay
	all *[]*Link

	mu    sync.Mutex
	cutAt time.Time
}

// StartLinked runs two publishers on one bus.
func StartLinked(t *testing.T) (a, b *Link) {
	var all []*Link
	all = []*Link{{all: &all}, {all: &all}}
	for _, l := range all {
		l.Relay = StartPublisher(t, relay.Config{Bus: l, OutageLimit: time.Minute})
	}
	return all[0], all[1]
}

// Size implements [relay.Bus].
func (l *Link) Size() int { return len(*l.all) }

// Send implements [relay.Bus].
func (l *Link) Send(message []byte) error {
	if l.CutOffFor() > 0 {
		return errors.New("cut off")
	}
	for _, other := range *l.all {
		if other.CutOffFor() == 0 {
			other.Receive(message)
		}
	}
	return nil
}

// CutOffFor is the optional method of a [relay.Bus].
func (l *Link) CutOffFor() time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.cutAt.IsZero() {
		return 0
	}
	return max(1, time.Since(l.cutAt))
}

// CutOff cuts the link while something happens, and then lets the relay catch up.
func (l *Link) CutOff(meanwhile func()) {
	set := func(at time.Time) {
		synctest.Wait()
		l.mu.Lock()
		defer l.mu.Unlock()
		l.cutAt = at
	}
	set(time.Now())
	meanwhile()
	set(time.Time{})
	time.Sleep(2 * time.Second)
}
