package relay_test

import (
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/relay"
)

// A subscription that is made before the relay has a head starts a little way
// back. What is older was never passed, and so is not late.
func TestNothingBeforeABlindStartComesLate(t *testing.T) {
	for _, mode := range []relay.Mode{relay.Shared, relay.PerSubscription} {
		synctest.Test(t, func(t *testing.T) {
			w := newWorld(time.Hour)
			for n := range 30 {
				w.mineAgo(time.Duration(30-n)*2*time.Second, logsOf(1, 1))
			}
			w.disturb("down", 3*time.Second, func() func() { return w.node.Inject(simnet.Fault{Cut: true}) })
			defer w.run(relay.Config{Mode: mode}).close()
			w.join(from(1))
			w.mine(logsOf(1, 1))
			time.Sleep(recovery + 2*w.secondLook())
			w.expectWhole(t)
		})
	}
}
