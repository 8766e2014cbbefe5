package relay_test

import (
	"context"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/parts"
	"subrelay/internal/source/simnet"
	"subrelay/internal/types/filters"
	"subrelay/ratelimit"
	"subrelay/relay"
)

func call(r *relay.Relay, method string, params ...any) (any, jsonrpc.Code) {
	ctx := auth.WithCaller(context.Background(), auth.Caller{IP: "192.0.2.1"})
	result, err := r.Methods()[method](ctx, encode(append([]any{}, params...)))
	if refusal, ok := errors.AsType[*jsonrpc.Error](err); ok {
		return nil, refusal.Code
	}
	if err != nil {
		return nil, jsonrpc.CodeLimitReached
	}
	return result, 0
}

// poll returns a filter's changes, as the model describes logs.
func poll(t *testing.T, r *relay.Relay, id any) (logs []string) {
	t.Helper()
	result, code := call(r, "eth_getFilterChanges", id)
	if code != 0 {
		t.Fatalf("polling: error %d", code)
	}
	if r, ok := result.(jsonrpc.Retractable); ok {
		result = r.Result
	}
	for _, log := range result.([]json.RawMessage) {
		logs = append(logs, logFilter{}.describe(log))
	}
	return logs
}

// unsure is a backend whose answers to some writes are lost.
type unsure struct {
	*filters.Memory
	lose bool
}

func (b *unsure) Swap(id string, from, to []byte) (bool, error) {
	swapped, err := b.Memory.Swap(id, from, to)
	if b.lose {
		b.lose = false
		return false, errors.New("no answer")
	}
	return swapped, err
}

// Two relays share the filters, and are polled at random through lag, outages,
// bursts that overflow a buffer, writes whose answers are lost, and replies
// that cannot be sent.
func TestAFilterGivesEachLogOnceAndInOrder(t *testing.T) {
	for seed := range uint64(6) {
		synctest.Test(t, func(t *testing.T) {
			random, node, backend := rand.New(rand.NewPCG(seed, 0)), newNode(), &unsure{Memory: filters.NewMemory()}
			var relays []*relay.Relay
			for range 2 {
				r, stop := startWith(parts.Sources{Filters: backend}, node.Transport(), relay.Config{Mode: []relay.Mode{relay.Auto, relay.PerSubscription}[seed%2]})
				defer stop()
				relays = append(relays, r)
			}
			filter := logFilter{Addresses: []string{simnet.Address(1)}}
			id, _ := call(relays[0], "eth_newFilter", filter)
			var got, want []string
			for step := range 40 {
				logs := []simnet.Log{everyTopic(1), everyTopic(2)}
				if step == 10 {
					logs = slices.Repeat(logs[:1], 1800)
				}
				r := relays[random.IntN(2)]
				switch random.IntN(8) {
				case 0:
					node.Hold()
					time.AfterFunc(2*time.Second, node.Release)
				case 1:
					time.AfterFunc(3*time.Second, node.Inject(simnet.Fault{Cut: true}))
				case 2:
					backend.lose = true
				case 3:
					if result, _ := call(r, "eth_getFilterChanges", id); result != nil {
						if unsent, ok := result.(jsonrpc.Retractable); ok {
							unsent.Retract()
						}
					}
				}
				want = append(want, filter.expect(node.MineLogs(logs...))...)
				if time.Sleep(time.Duration(random.IntN(2000)) * time.Millisecond); step/5 != 2 {
					got = append(got, poll(t, r, id)...)
				}
			}
			time.Sleep(2 * recovery)
			for _, r := range slices.Repeat(relays, 2) {
				got = append(got, poll(t, r, id)...)
				time.Sleep(2 * interval)
			}
			if !slices.Equal(got, want) {
				t.Errorf("seed %d: got %d logs, want %d in order", seed, len(got), len(want))
			}
		})
	}
}

func TestAnIdleFilterExpiresAndFreesItsSlot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var limits ratelimit.Limits
		limits.Slots[ratelimit.Subscription].PerIP.Max = 1
		r, stop := start(newNode().Transport(), relay.Config{Limiter: ratelimit.NewMemory(limits), TTL: time.Minute})
		defer stop()
		id, _ := call(r, "eth_newBlockFilter")
		for range 2 {
			time.Sleep(5*time.Minute - time.Second)
			poll(t, r, id)
		}
		if _, code := call(r, "eth_newBlockFilter"); code != jsonrpc.CodeLimitReached {
			t.Errorf("a second filter got %d", code)
		}
		time.Sleep(5*time.Minute + 10*time.Second)
		if _, code := call(r, "eth_newBlockFilter"); code != 0 {
			t.Errorf("a filter after the first has expired got %d", code)
		}
		if _, code := call(r, "eth_getFilterChanges", id); code != jsonrpc.CodeFilterNotFound {
			t.Errorf("the expired filter got %d", code)
		}
	})
}

func TestAFilterIsToldOfALongOutageAndGoesOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := newNode()
		r, stop := start(node.Transport(), relay.Config{OutageLimit: time.Minute})
		defer stop()
		id, _ := call(r, "eth_newFilter", logFilter{})
		mend := node.Inject(simnet.Fault{Cut: true})
		block := node.MineLogs(everyTopic(1))
		time.Sleep(2 * time.Minute)
		if _, code := call(r, "eth_getFilterChanges", id); code != jsonrpc.CodeUpstream {
			t.Errorf("during the outage: got %d", code)
		}
		mend()
		time.Sleep(recovery)
		got := poll(t, r, id)
		time.Sleep(2 * interval)
		if got = append(got, poll(t, r, id)...); !slices.Equal(got, logFilter{}.expect(block)) {
			t.Errorf("after the outage: got %v", got)
		}
	})
}
