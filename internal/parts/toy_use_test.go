package parts_test

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/feed"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/simnet"
	"subrelay/internal/store"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

// The gas of a block that uses under 1% of its limit, and of one that uses more.
const light, heavy = 50_000, 3_000_000

// withGas is the type's one line of wiring.
func withGas() relaytest.Setup {
	return relaytest.Setup{More: func(c *chain.Chain) []feed.Type { return []feed.Type{gasType{c}} }}
}

// mine makes a block for each amount of gas, and returns the results that they are due.
func mine(node *simnet.Node, amounts ...int64) (results []string) {
	for _, used := range amounts {
		block := node.Mine(simnet.Tx{To: simnet.Address(0), GasUsed: used})
		results = append(results, fmt.Sprintf(`{"blockNumber":"%#x","gasUsed":"%#x"}`, block.Number, used))
		time.Sleep(2 * time.Second)
	}
	return results
}

func expect(t *testing.T, b *relaytest.Inbox, want ...string) {
	t.Helper()
	got, aborts := b.Read()
	if len(aborts) > 0 || !slices.EqualFunc(got, want, func(g []byte, w string) bool { return string(g) == w }) {
		t.Errorf("got %s and the aborts %q, want %s", got, aborts, want)
	}
}

func TestAToyTypeIsDeliveredLive(t *testing.T) {
	for _, mode := range []relay.Mode{relay.Auto, relay.Shared, relay.PerSubscription} {
		synctest.Test(t, func(t *testing.T) {
			node := relaytest.NewNode()
			r := withGas().NewRig(t, mode, node)
			all, full := r.Open("gas", `{}`), r.Open("gas", `{"minPercent":1}`)
			small := r.Open("gas", `{"where":{"field":"gasUsed","lt":100000}}`)
			blocks := mine(node, light, heavy, light)
			expect(t, all, blocks...)
			expect(t, full, blocks[1])
			expect(t, small, blocks[0], blocks[2])

			if err := r.Subscribe("gas", `{"minPercent":101}`, new(relaytest.Inbox)); err == nil || !strings.Contains(err.Error(), "minPercent") {
				t.Errorf("bad params got %v", err)
			}
		})
	}
}

func TestAToyTypeReplaysAndResumes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := relaytest.NewNode()
		blocks := mine(node, light, heavy, light)
		r := withGas().NewRig(t, relay.Auto, node)
		replayed, resumed := r.Open("gas", `{"fromBlock":1}`), r.Open("gas", `{"after":`+blocks[1]+`}`)
		blocks = append(blocks, mine(node, heavy)...)
		expect(t, replayed, blocks...)
		expect(t, resumed, blocks[2:]...)
	})
}

func TestAToyTypeGoesInAStoredSubscription(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node, setup := relaytest.NewNode(), withGas()
		file := store.NewBolt(filepath.Join(t.TempDir(), "stored.db"))
		t.Cleanup(func() { file.Close() })
		setup.Sources.Store = &store.Store{Backend: file, TTL: time.Hour}
		r := setup.NewRig(t, relay.Auto, node)

		ctx := auth.WithCaller(t.Context(), auth.Caller{Identity: &auth.Identity{User: auth.User{ID: "alice"}}})
		record, err := r.Methods()["relay_createSubscription"](ctx, json.RawMessage(`[{"filters":[{"type":"gas","minPercent":1},{"type":"newHeads"}]}]`))
		if err != nil {
			t.Fatal(err)
		}
		open := func(more string) *relaytest.Socket {
			s := relaytest.SignIn(t, r.Relay, time.Hour)
			if _, err := s.Subscribe(t.Context(), "stored", fmt.Appendf(nil, `{"id":%q%s}`, record.(store.Definition).ID, more), s.Open); err != nil {
				t.Fatal(err)
			}
			return s
		}

		live := open("")
		blocks := mine(node, light, heavy, heavy)
		results, _ := live.Read()
		var all, got, cursors []string
		for _, raw := range results {
			var result struct {
				Cursor, Type string
				Data         json.RawMessage
			}
			if err := json.Unmarshal(raw, &result); err != nil {
				t.Fatal(err)
			}
			if result.Type == "gas" {
				result.Type = string(result.Data)
			}
			all, got, cursors = append(all, string(raw)), append(got, result.Type), append(cursors, result.Cursor)
		}
		if want := []string{"newHeads", blocks[1], "newHeads", blocks[2], "newHeads"}; !slices.Equal(got, want) {
			t.Fatalf("got %s, want %s", got, want)
		}

		for i, cursor := range cursors {
			resumed := open(`,"after":"` + cursor + `"`)
			time.Sleep(2 * time.Second)
			expect(t, &resumed.Inbox, all[i+1:]...)
		}
	})
}

func TestAToyTypeGoesFromLeaderToFollower(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := relaytest.NewNode()
		replica := node.Replica()
		_, follower, _ := withGas().NewPair(t, node, replica)
		full := follower.Open("gas", `{"minPercent":1}`) // which needs the unsent field
		time.Sleep(2 * time.Second)
		replica.Inject(simnet.Fault{Cut: true}) // so that only the leader can bring anything
		blocks := mine(node, light, heavy, light, heavy)
		expect(t, full, blocks[1], blocks[3])
	})
}
