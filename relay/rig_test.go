package relay_test

import (
	"sync/atomic"
	"testing"

	"subrelay/internal/source/chain"
	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

// rig is a [relaytest.Rig] that delivers to the model's inboxes.
type rig struct {
	*relaytest.Rig
	t     *testing.T
	chain *chain.Chain
}

func newRig(t *testing.T, mode relay.Mode, fleet chain.Fleet, nodes ...*simnet.Node) *rig {
	t.Helper()
	r := relaytest.NewRig(t, mode, fleet, nodes...)
	return &rig{r, t, r.Chain}
}

func newPair(t *testing.T, ofLeader, ofFollower *simnet.Node) (leader, follower *rig, muted *atomic.Bool) {
	t.Helper()
	l, f, muted := relaytest.Setup{}.NewPair(t, ofLeader, ofFollower)
	return &rig{l, t, l.Chain}, &rig{f, t, f.Chain}, muted
}

func (r *rig) try(name, params string) (*inbox, error) {
	b := new(inbox)
	return b, r.Subscribe(name, params, b)
}

func (r *rig) open(name, params string) *inbox {
	r.t.Helper()
	b, err := r.try(name, params)
	if err != nil {
		r.t.Fatal(err)
	}
	return b
}

func (r *rig) call(method, params string) string { return r.Call(method, params) }
