package clients

import (
	"cmp"
	"math/rand/v2"
	"net/http/httptest"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"subrelay/internal/source/simnet"
	"subrelay/test/geth"
	"subrelay/test/harness"
)

// TestAgreesWithGeth gives the same random filters and logs to the relay and to
// go-ethereum. They must refuse the same filters, and send the same logs for the
// others. Set AGREEMENT_SEED to a number for other cases.
func TestAgreesWithGeth(t *testing.T) {
	seed, err := strconv.ParseUint(cmp.Or(os.Getenv("AGREEMENT_SEED"), "1"), 10, 64)
	if err != nil {
		t.Fatal(err)
	}
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, relay := harness.Setup(t, mode, "LIMITS=off")
		node, theirs := dialGeth(t)
		ours := relay.Dial(t)
		random := newDice(seed, mirror)

		type trial struct {
			filter       string
			ours, theirs *harness.Subscription
			last         simnet.Log
		}
		var trials []trial
		const filters = 60
		for n := range filters {
			filter, last := random.filter()
			text := harness.Request(n, "eth_subscribe", "logs", filter)
			got, want := ours.Call("eth_subscribe", "logs", filter), theirs.Call("eth_subscribe", "logs", filter)
			if (got.Error == nil) != (want.Error == nil) {
				t.Errorf("%s\nrelay: %s\n geth: %s", text, got.Text, want.Text)
			} else if want.Error == nil {
				last.Data = simnet.Word(int64(n))
				trials = append(trials, trial{text, ours.Subscribed(got), theirs.Subscribed(want), last})
			}
		}

		for range 6 {
			node.SendLogs(geth.Logs(mirror.Mine(random.transactions()...)))
			mirror.AwaitTicks(1)
		}
		// Each filter selects one log that is marked as its last, so that a stream
		// is known to be whole without the test having a matcher of its own.
		var lasts []simnet.Log
		for _, trial := range trials {
			lasts = append(lasts, trial.last)
		}
		node.SendLogs(geth.Logs(mirror.MineLogs(lasts...)))

		compared, fromRelay, fromGeth := 0, sortStreams(t, ours), sortStreams(t, theirs)
		for _, trial := range trials {
			for done := false; !done; compared++ {
				got, want := fromRelay(trial.ours), fromGeth(trial.theirs)
				if !reflect.DeepEqual(got, want) {
					t.Fatalf("seed %d: %s\nrelay: %v\n geth: %v", seed, trial.filter, got, want)
				}
				done = want["data"] == trial.last.Data
			}
		}
		t.Logf("seed %d: %d filters refused, %d accepted, %d logs compared", seed, filters-len(trials), len(trials), compared)
		if len(trials) < filters/2 || compared < 5*len(trials) {
			t.Error("the cases are too thin to show agreement")
		}
	})
}

// sortStreams returns a function that gives a subscription's next log. It takes
// frames as they came, where [harness.Subscription.Next] would search thousands
// of them for each.
func sortStreams(t *testing.T, client *harness.Client) func(*harness.Subscription) object {
	streams := map[string][][]byte{}
	return func(sub *harness.Subscription) object {
		for len(streams[sub.ID]) == 0 {
			params := client.Next().Params
			streams[params.Subscription] = append(streams[params.Subscription], params.Result)
		}
		stream := streams[sub.ID]
		streams[sub.ID] = stream[1:]
		return harness.Decode[object](t, stream[0])
	}
}

func dialGeth(t *testing.T) (*geth.Node, *harness.Client) {
	t.Helper()
	node, err := geth.NewNode()
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(node)
	t.Cleanup(server.Close)
	t.Cleanup(node.Close)
	return node, harness.Connect(t, harness.Dial(t, websocket.DefaultDialer, "ws://"+server.Listener.Addr().String()))
}

// dice makes filters and logs from so few values that they often match.
type dice struct {
	*rand.Rand
	addresses []string // contracts, and last a native token
	topics    []string
}

func newDice(seed uint64, mirror *harness.Mirror) dice {
	return dice{
		Rand: rand.New(rand.NewPCG(seed, 0)),
		addresses: []string{
			harness.TokenA, harness.TokenB, mirror.AddContract("").Address, mirror.AddToken("", simnet.State{Symbol: "HTS"}).Address,
		},
		// The mirror node treats zero, and leading zeros, in its own way.
		topics: []string{simnet.TransferTopic, simnet.Topic(harness.Alice), simnet.Word(1), simnet.ZeroTopic},
	}
}

func (d dice) pick(values ...string) string { return values[d.IntN(len(values))] }

func (d dice) transactions() []simnet.Tx {
	txs := make([]simnet.Tx, d.IntN(8))
	for i := range txs {
		for range d.IntN(6) {
			log := simnet.Log{Address: d.pick(d.addresses...), Data: d.pick("0x", simnet.TransferTopic, simnet.TransferTopic+"ff")}
			for range d.IntN(5) {
				log.Topics = append(log.Topics, d.pick(d.topics...))
			}
			txs[i].Logs = append(txs[i].Logs, log)
		}
		txs[i].Synthetic = len(txs[i].Logs) > 0 && d.IntN(4) == 0
	}
	return txs
}

// filter returns a filter and a log that it selects. About one in ten is malformed.
func (d dice) filter() (object, simnet.Log) {
	address, emitter := d.choice(d.addresses)
	log := simnet.Log{Address: emitter}
	topics := make([]any, d.IntN(5))
	for i := range topics {
		position, topic := d.choice(d.topics)
		if list, ok := position.([]any); ok && d.IntN(6) == 0 {
			position = slices.Insert(list, d.IntN(len(list)+1), nil)
		}
		topics[i], log.Topics = position, append(log.Topics, topic)
	}
	filter := object{"address": address, "topics": topics}

	switch d.IntN(50) {
	case 0, 1, 2, 3:
		delete(filter, "address")
	case 4, 5, 6:
		delete(filter, "topics")
	case 7, 8:
		filter["topics"] = nil
	case 9, 10, 11:
		filter["fromBlock"], filter["toBlock"] = "0x0", "latest" // as ethclient sends
	case 12:
		filter["topics"] = slices.Repeat([]string{simnet.TransferTopic}, 5)
	case 13:
		filter["topics"] = []string{d.pick("0x01", simnet.TransferTopic+"00", simnet.TransferTopic[2:])}
	case 14:
		filter["address"] = d.pick(harness.TokenA[:40], harness.TokenA[2:], strings.Replace(harness.TokenA, "a", "g", 1))
	case 15:
		filter["address"] = []any{harness.TokenA, nil}
	case 16:
		filter["topics"] = []any{[]any{[]string{simnet.TransferTopic}}}
	}
	return filter, log
}

// choice returns null, one of the values or a list of them, and a value that it allows.
func (d dice) choice(values []string) (choice any, allowed string) {
	allowed = d.pick(values...)
	switch d.IntN(7) {
	case 0:
		return nil, allowed
	case 1:
		return []any{}, allowed
	case 2, 3:
		return d.pick(allowed, harness.Upper(allowed)), allowed
	}
	list := []any{allowed}
	for range d.IntN(3) {
		other := d.pick(values...)
		list = append(list, d.pick(other, harness.Upper(other)))
	}
	return list, allowed
}
