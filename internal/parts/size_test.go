package parts_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/event"
	"subrelay/internal/fair"
	"subrelay/internal/memory"
	"subrelay/internal/parts"
	"subrelay/internal/store"
	"subrelay/internal/testkit/heaptest"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

const countedIP = "192.0.2.1"

// counted is a relay with a ledger, and one client of it.
type counted struct {
	*relay.Relay
	t      *testing.T
	ledger *memory.Ledger
	client *relay.Client
}

func withLedger(t *testing.T, perIP int, cfg relay.Config, test func(*counted)) {
	synctest.Test(t, func(t *testing.T) {
		file := store.NewBolt(filepath.Join(t.TempDir(), "stored.db"))
		defer file.Close()
		cfg.Memory = memory.New(memory.Limit{}, memory.Limit{Name: "PER_IP", Max: perIP})
		r, stop := relaytest.StartWith(parts.Sources{Store: &store.Store{Backend: file}}, relaytest.NodeWithPast(1, 1).Transport(), cfg)
		defer stop()
		c := &counted{r, t, cfg.Memory, r.Accept(countedIP, nil)}
		defer c.client.Close()
		synctest.Wait()
		test(c)
	})
}

// inCall does something as a transport would.
func (c *counted) inCall(do func(context.Context) error) error {
	tab := c.ledger.Account(countedIP).NewTab()
	defer tab.Close()
	ctx, done := tab.Call(auth.WithCaller(c.t.Context(), auth.Caller{IP: countedIP}))
	defer done()
	return do(ctx)
}

func (c *counted) call(method, param string) (result any, err error) {
	err = c.inCall(func(ctx context.Context) (err error) {
		result, err = c.Methods()[method](ctx, json.RawMessage("["+param+"]"))
		return err
	})
	return result, err
}

func (c *counted) subscribe(orders ...relay.Order) (ids []string, err error) {
	err = c.inCall(func(ctx context.Context) (err error) {
		ids, err = c.client.StreamAll(ctx, orders, func(string) event.Receiver { return deaf{} })
		return err
	})
	return ids, err
}

func (c *counted) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

func (c *counted) held() int {
	_, held := c.ledger.Usage()
	return held
}

func (c *counted) expectNothingHeld(after string) {
	c.t.Helper()
	synctest.Wait()
	c.ledger.Census()
	if byKind, held := c.ledger.Usage(); byKind != [memory.Kinds]int{} || held != 0 {
		c.t.Errorf("after %s the ledger has %v, and %d for the IP", after, byKind, held)
	}
}

type deaf struct{}

func (deaf) Receive([]event.Result) {}
func (deaf) Ready() bool            { return true }
func (deaf) Abort(event.Cause)      {}
func (deaf) Cancel()                {}

// hexList returns n values of so many digits, which differ for each seed.
func hexList(seed, n, digits int) string {
	return heaptest.List(n, func(i int) string { return fmt.Sprintf(`"0xf%0*x"`, digits-1, seed*n+i) })
}

func inLists(seed, n int) string {
	return `{"or":` + heaptest.List(n, func(i int) string {
		return fmt.Sprintf(`{"field":"f%d","in":%s}`, seed*n+i, heaptest.List(1000, func(i int) string { return fmt.Sprint(i) }))
	}) + `}`
}

// kind is some subscriptions that are alike. Those of the type stored have a filter for params.
type kind struct {
	name, typeName string
	count          int
	params         func(i int) string
}

func oneAddress(i int) string    { return `{"address":` + hexList(i, 1, 40) + `}` }
func manyAddresses(i int) string { return `{"address":` + hexList(i, 1000, 40) + `}` }

var subscriptionKinds = []kind{
	{"one group", "logs", 1000, func(int) string { return `{}` }},
	{"one address", "logs", 1000, oneAddress},
	{"addresses", "logs", 10, manyAddresses},
	{"few postings", "logs", 10, func(i int) string {
		return fmt.Sprintf(`{"address":%s,"topics":[%s,%[2]s]}`, hexList(i, 1000, 40), hexList(i, 1000, 64))
	}},
	{"signatures", "logs", 10, func(i int) string {
		return `{"event":` + heaptest.List(50, func(n int) string {
			return fmt.Sprintf(`"E%d_%d(address indexed a,(uint[][],bytes)[] b,string c)"`, i, n)
		}) + `}`
	}},
	{"conditions", "logs", 10, func(i int) string { return `{"where":` + inLists(i, 10) + `}` }},
	{"one condition", "logs", 1000, func(i int) string { return fmt.Sprintf(`{"where":{"field":"args.to","eq":%d}}`, i) }},
	{"lone condition", "logs", 1000, func(i int) string {
		return `{"address":` + hexList(i, 1, 40) + `,"where":{"field":"args.to","startsWith":"0xab"}}`
	}},
	{"indexed lists", "logs", 20, func(i int) string { return `{"where":` + inLists(i, 2) + `}` }},
	{"topics", "topicMessages", 200, func(i int) string { return fmt.Sprintf(`{"topicId":"0.0.%d"}`, 5000+i) }},
	{"heads", "newHeads", 1000, func(i int) string { return fmt.Sprintf(`{"where":{"field":"gasUsed","gt":%d}}`, i) }},
	{"receipts", "transactionReceipts", 10, func(i int) string { return `{"from":` + hexList(i, 1000, 40) + `}` }},
	{"hashes", "transactionReceipts", 50, func(i int) string { return `{"transactionHashes":` + hexList(i, 200, 64) + `}` }},
	{"stored", "stored", 200, func(i int) string { return `{"type":"logs","address":` + hexList(i, 1, 40) + `}` }},
	{"stored list", "stored", 10, func(i int) string {
		return strings.Trim(heaptest.List(100, func(n int) string { return `{"type":"logs","address":` + hexList(100*i+n, 2, 40) + `}` }), "[]")
	}},
}

// orders returns some subscriptions of a kind, having made any records that they need.
func (c *counted) orders(k kind, count int) (orders []relay.Order) {
	for i := range count {
		params := k.params(i)
		if k.typeName == "stored" {
			record, err := c.call("relay_createSubscription", `{"filters":[`+params+`]}`)
			c.must(err)
			params = fmt.Sprintf(`{"id":%q}`, record.(store.Definition).ID)
		}
		orders = append(orders, relay.Order{Type: k.typeName, Params: json.RawMessage(params)})
	}
	return orders
}

// measure compares the ledger with the heap, for what open makes.
func (c *counted) measure(name string, count int, open func(i int)) {
	c.t.Helper()
	before := heaptest.Live()
	for i := range count {
		open(i)
	}
	time.Sleep(2 * relaytest.Interval)
	synctest.Wait()
	heaptest.Near(c.t, name, c.held()/count, (heaptest.Live()-before)/count)
}

func TestASubscriptionCountsWhatItHolds(t *testing.T) {
	for _, mode := range []relay.Mode{relay.Auto, relay.PerSubscription} {
		for _, k := range subscriptionKinds {
			if mode == relay.PerSubscription && k.count < 100 {
				continue // a feed is nothing beside its lists
			}
			withLedger(t, 0, relay.Config{Mode: mode, TTL: time.Hour}, func(c *counted) {
				orders := c.orders(k, k.count)
				c.measure(fmt.Sprint(k.name, ", ", mode), k.count, func(i int) {
					_, err := c.subscribe(orders[i])
					c.must(err)
				})
				c.client.Close()
				c.expectNothingHeld(fmt.Sprint("closing ", len(orders), " of ", k.name))
				runtime.KeepAlive(orders)
			})
		}
	}
}

func TestAPolledFilterCountsWhatItHolds(t *testing.T) {
	for _, k := range []kind{
		{"blocks", "eth_newBlockFilter", 1000, func(int) string { return "" }},
		{"one address", "eth_newFilter", 1000, oneAddress},
		{"addresses", "eth_newFilter", 10, manyAddresses},
		{"padding", "eth_newFilter", 10, func(int) string { return `{"other":"` + strings.Repeat("<", 60_000) + `"}` }},
	} {
		withLedger(t, 0, relay.Config{}, func(c *counted) {
			ids := make([]any, k.count)
			c.measure(k.name, k.count, func(i int) {
				var err error
				ids[i], err = c.call(k.typeName, k.params(i))
				c.must(err)
			})
			for _, id := range ids[:k.count/2] {
				_, err := c.call("eth_uninstallFilter", fmt.Sprintf("%q", id))
				c.must(err)
			}
			time.Sleep(6 * time.Minute)
			c.expectNothingHeld("uninstalling or expiry")
		})
	}
}

func TestEveryEndGivesBackWhatWasCounted(t *testing.T) {
	const ttl = time.Minute
	for _, k := range subscriptionKinds {
		withLedger(t, 4<<20, relay.Config{TTL: ttl}, func(c *counted) {
			orders := c.orders(k, 2)
			ids, err := c.subscribe(orders...)
			c.must(err)
			for _, id := range ids {
				c.must(c.client.Unsubscribe(id))
			}
			c.expectNothingHeld("unsubscribing from " + k.name)

			_, err = c.subscribe(orders...)
			c.must(err)
			time.Sleep(ttl)
			c.expectNothingHeld("the abort of " + k.name)

			// Outside a call nothing is refused until the subscriptions begin.
			for i := range 40 {
				orders = append(orders, relay.Order{Type: "logs", Params: json.RawMessage(manyAddresses(i))})
			}
			if _, err = c.client.StreamAll(c.t.Context(), orders, nil); !memory.IsFull(err) {
				c.t.Errorf("%s: too many got %v", k.name, err)
			}
			c.expectNothingHeld("the refusal of " + k.name)
		})
	}
}

func TestHeavyParamsAreRefusedBeforeTheRestIsParsed(t *testing.T) {
	withLedger(t, 1<<20, relay.Config{}, func(c *counted) {
		heavy := `{"type":"logs","where":{"field":"a","matches":"(ab){1000}"}}`
		orders := slices.Repeat([]relay.Order{{Type: "logs", Params: json.RawMessage(heavy)}}, 10)
		if _, err := c.subscribe(append(orders, relay.Order{Type: "mistake"})...); !memory.IsFull(err) {
			c.t.Errorf("a list of subscriptions got %v", err)
		}
		if _, err := c.call("relay_createSubscription", `{"filters":[`+strings.Repeat(heavy+",", 10)+`"mistake"]}`); !memory.IsFull(err) {
			c.t.Errorf("a record got %v", err)
		}
		if _, err := c.call("eth_newFilter", `{"event":"E(`+strings.Repeat("int[][][][][][][][][][],", 150)+`int)","where":{"field":"a","matches":"(ab){1000}"}}`); !memory.IsFull(err) {
			c.t.Errorf("a filter got %v", err)
		}
		c.expectNothingHeld("the refusals")
	})
}

func TestOnlyLongParamsWaitForATurn(t *testing.T) {
	gate := fair.NewGate(1)
	withLedger(t, 0, relay.Config{Processors: gate}, func(c *counted) {
		c.must(gate.Enter(c.t.Context()))
		_, err := c.subscribe(relay.Order{Type: "logs", Params: json.RawMessage(oneAddress(0))})
		c.must(err)
		long := make(chan error, 2)
		go func() {
			_, err := c.call("relay_createSubscription", `{"filters":`+heaptest.List(100, func(int) string { return `{"type":"logs","topics":[]}` })+`}`)
			long <- err
		}()
		go func() {
			_, err := c.subscribe(relay.Order{Type: "logs", Params: json.RawMessage(manyAddresses(0))})
			long <- err
		}()
		if synctest.Wait(); len(long) > 0 {
			c.t.Error("long params were parsed out of turn")
		}
		gate.Leave()
		c.must(errors.Join(<-long, <-long))
	})
}

func TestPlainSubscriptionsFitTheDefaultLimits(t *testing.T) {
	withLedger(t, 0, relay.Config{}, func(c *counted) {
		_, err := c.subscribe(relay.Order{Type: "logs", Params: fmt.Appendf(nil, `{"address":%s,"topics":[%s]}`, hexList(0, 1, 40), hexList(0, 1, 64))})
		c.must(err)
		if all := 100_000 * c.held(); all > 256<<20 {
			c.t.Errorf("100,000 count as %d MiB, which is over half of the limit", all>>20)
		}
	})
}
