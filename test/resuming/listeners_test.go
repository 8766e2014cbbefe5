package resuming

import (
	"flag"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
	"subrelay/test/snippet"
)

var seed = flag.Uint64("seed", 1, "for the order of the faults that listeners outlive")

func TestNodeListenersMissNothing(t *testing.T) {
	outlive(t, func(settings string) map[string]*harness.Process {
		listeners := map[string]*harness.Process{}
		for _, name := range []string{"ethers5.js", "ethers6.js", "viem.js", "subscribe.js"} {
			listeners[name] = node(t, name, settings)
		}
		return listeners
	})
}

func TestABrowsersListenerMissesNothing(t *testing.T) {
	outlive(t, func(settings string) map[string]*harness.Process {
		needApp(t)
		site := httptest.NewServer(http.FileServer(http.Dir(app)))
		t.Cleanup(site.Close)
		browser := harness.Browse(t, "listener.js", site.URL, "globalThis.settings = "+settings+`; import("/ethers6.js")`)
		return map[string]*harness.Process{"Chromium": browser}
	})
}

// outlive puts listeners that know two relays through every kind of fault.
func outlive(t *testing.T, start func(settings string) map[string]*harness.Process) {
	t.Parallel()
	random := rand.New(rand.NewPCG(*seed, 0))
	c := newChain(t)
	c.mine(1) // before their time
	serve := func() *harness.Relay { return harness.Serve(t, c.Mirror, "WS_SUBSCRIPTION_TTL=1500ms") }
	relays := []*harness.Relay{serve(), serve()}
	for _, relay := range relays {
		harness.AwaitHead(t, c.Mirror, relay.Dial(t))
	}
	proxies := []*proxy{newProxy(t, relays[0]), newProxy(t, relays[1])}
	listeners := start(encode(object{"urls": []string{proxies[0].url, proxies[1].url}, "address": c.token, "heartbeat": 300}))

	mine := func() { c.mine(1 + random.IntN(4)) }
	expectAll := func() {
		for name, listener := range listeners {
			c.expectFrom(t, 2, name, listener)
		}
	}
	here := 0 // the relay that can be reached
	move := func() {
		proxies[here].shut()
		mine()
		here = 1 - here
		proxies[here].open(relays[here])
	}

	t.Log("a drop before the first event")
	for _, listener := range listeners {
		listener.Await("subscribed\n")
	}
	proxies[1].shut()
	move()
	expectAll()

	faults := []struct {
		name  string
		cause func()
	}{
		{"a move", move},
		{"a cut", func() { proxies[here].cut() }},
		{"a black hole", func() { proxies[here].blackHole() }},
		{"a kill", func() {
			relays[here].Kill()
			proxies[here].shut()
			mine()
			relays[here] = serve()
			proxies[here].open(relays[here])
		}},
		{"an expiry", func() {
			before := map[*harness.Process]int{}
			expiries := func(p *harness.Process) int { return strings.Count(p.Output(), "WS_SUBSCRIPTION_TTL") }
			for _, listener := range listeners {
				before[listener] = expiries(listener)
			}
			for name, listener := range listeners {
				harness.Eventually(t, "an expiry for "+name, func() bool { return expiries(listener) > before[listener] })
				mine()
			}
		}},
	}
	for _, n := range random.Perm(2 * len(faults)) {
		fault := faults[n%len(faults)]
		t.Log(fault.name)
		mine() // which may be on its way
		fault.cause()
		mine()
		expectAll()
	}
}

func TestTheManualsListenersOutliveTheirRelay(t *testing.T) {
	t.Parallel()
	mirror := harness.NewMirror(t)
	c := &chain{Mirror: mirror, token: simnet.NewMarket(mirror.Node).Tokens()[0].Address} // as in the demo
	relay := harness.Serve(t, mirror)
	p := newProxy(t, relay)
	page := snippet.Read(t, "../../docs/resuming.md")
	listeners := map[string]*harness.Process{}
	for _, heading := range []string{"Listeners that resume", "viem", "Without a library"} {
		listeners[heading] = node(t, "--input-type=module", "--eval", page.Under(t, heading).Edited(t, "ws://127.0.0.1:8546", p.url))
	}
	relay.AwaitMetric(float64(len(listeners)), harness.ActiveSubscriptions)
	c.mine(2)
	for name, listener := range listeners {
		c.expectFrom(t, 1, name, listener)
	}

	relay.Kill()
	p.shut()
	c.mine(2)
	p.open(harness.Serve(t, mirror))
	c.mine(1)
	for name, listener := range listeners {
		c.expectFrom(t, 1, name, listener)
	}
}

// The programs are checked too, so the declarations meet every use that is tested.
func TestTheDeclarationsPassAStrictCheck(t *testing.T) {
	t.Parallel()
	needApp(t)
	cmd := exec.CommandContext(t.Context(), "node", "node_modules/typescript/bin/tsc", "--strict")
	cmd.Dir = app
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}
