package blocks

import (
	"cmp"
	"encoding/json"
	"fmt"
	"hash/fnv"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
)

// absent stands for the removal of a field.
type absent struct{}

// oddValues returns what a field may hold in place of a proper value.
func oddValues() []any {
	const huge = "340282366920938463463374607431768211456000"
	return []any{
		json.Number(huge), json.Number("4611686018427387904"), json.Number("1e400"), huge, "9000000000.000000000", "0x" + strings.Repeat("f", 600),
		json.Number("-1"), json.Number("-" + huge), "-1.000000000", "-0x1",
		nil, absent{},
		json.Number("0"), json.Number("1.5"), true, "7", []any{}, []any{nil, 1, "x", fields{}}, fields{}, fields{"from": 1, "to": []any{}},
		"", "0x", "0xzz", "0x123", "1.2.3.4", "\x00<é>",
	}
}

// spoiler spoils some of the rows of a time span, each always in the same way.
type spoiler struct {
	seed       uint64
	start, end simnet.Timestamp

	mu   sync.Mutex
	done map[string]string // what was done, by row
}

// nameOf names a row by what does not change between runs. It reports false for
// one outside the span.
func (s *spoiler) nameOf(route simnet.Route, row fields) (string, bool) {
	when := cmp.Or(row["consensus_timestamp"], row["timestamp"])
	switch route {
	case simnet.RouteBlock, simnet.RouteBlocks:
		return s.nameAt("block", when.(fields)["from"], "")
	case simnet.RouteLogs, simnet.RouteContractLogs:
		return s.nameAt("log", when, row["index"])
	case simnet.RouteResult, simnet.RouteResults:
		return s.nameAt("result", when, "")
	case simnet.RouteTransaction, simnet.RouteTransactions:
		return s.nameAt("transaction", when, "")
	}
	return fmt.Sprint("record ", cmp.Or(row["account"], row["contract_id"], row["token_id"], row["transaction_type"])), true
}

func (s *spoiler) nameAt(kind string, when, index any) (string, bool) {
	nanos, _ := strconv.ParseInt(strings.Replace(fmt.Sprint(when), ".", "", 1), 10, 64)
	at := simnet.Timestamp(nanos)
	return fmt.Sprintf("%s +%d %v", kind, at-s.start, index), s.start <= at && at < s.end
}

func (s *spoiler) spoil(route simnet.Route, row fields) {
	name, within := s.nameOf(route, row)
	sum := fnv.New64a()
	sum.Write([]byte(name))
	random := rand.New(rand.NewPCG(s.seed, sum.Sum64()))
	if !within || random.IntN(2) == 0 {
		return
	}
	what := spoilField(random, row)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.done[name] = what
}

// spoilField spoils one field, which may be inside another, and says how.
func spoilField(random *rand.Rand, row fields) string {
	keys, values := slices.Sorted(maps.Keys(row)), oddValues()
	key, value := keys[random.IntN(len(keys))], values[random.IntN(len(values))]
	if random.IntN(2) == 0 {
		if inner, ok := row[key].(fields); ok && len(inner) > 0 {
			return key + "." + spoilField(random, inner)
		}
		if list, ok := row[key].([]any); ok && len(list) > 0 {
			i := random.IntN(len(list))
			list[i] = value
			return fmt.Sprintf("%s[%d] = %s", key, i, asJSON(value))
		}
	}
	row[key] = value
	if _, remove := value.(absent); remove {
		delete(row, key)
		return key + " is absent"
	}
	return key + " = " + asJSON(value)
}

func asJSON(value any) string {
	text, _ := json.Marshal(value) // the odd values are all JSON
	return fmt.Sprintf("%.60s", text)
}

func (s *spoiler) touched(kind string, at simnet.Timestamp, index any) bool {
	name, _ := s.nameAt(kind, at, index)
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.done[name] != ""
}

func (s *spoiler) report(t *testing.T) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(s.done)) {
		t.Log(name, s.done[name])
	}
}

func TestStreamsGoOnPastSpoiledRows(t *testing.T) {
	onEachSeed(t, 2, func(t *testing.T, n *network, seed uint64) {
		const count, spacing = 20, time.Millisecond
		relay := n.serve(shortWindow)
		live := openStreams(relay.Dial(t), 0)

		start := time.Now()
		end := start.Add(count * spacing)
		s := &spoiler{seed: seed, start: simnet.Timestamp(start.UnixNano()), end: simnet.Timestamp(end.UnixNano()), done: map[string]string{}}
		n.Spoil(s.spoil)
		t.Cleanup(func() {
			if t.Failed() {
				s.report(t)
			}
		})
		var blocks []simnet.Block
		g := newGenerator(n, seed)
		for i := range count {
			blocks = append(blocks, n.MineAt(start.Add(time.Duration(i)*spacing), g.block()...))
			if g.random.IntN(3) == 0 { // so that a spoiled row is sometimes the newest
				n.AwaitTicks(2)
			}
		}
		last := n.MineAt(end, n.call(g.next()))
		n.keepMining()

		other := n.serve(shortWindow).Dial(t)
		n.awaitHead(other, last)
		replayed := openStreams(other, 1)
		for _, each := range []streams{live, replayed} {
			marks := expectToReach(t, each, last)
			for _, block := range blocks {
				for _, l := range block.Logs {
					if !marks[l.Data] && !s.touched("log", l.Timestamp, l.Index) && !s.touched("block", block.From, "") {
						t.Errorf("log %d of block %d was lost, though its row was sound", l.Index, block.Number)
					}
				}
			}
		}
		relay.AwaitReadiness(http.StatusOK, "")
		if relay.Metrics().Sum(badFields) == 0 {
			t.Errorf("%s counted nothing", badFields)
		}
	})
}
