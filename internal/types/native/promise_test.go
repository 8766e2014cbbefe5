package native_test

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

var seeds = flag.Int("seeds", 4, "how many scenarios TestPromise plays in each mode")

// world is one scenario: a chain, a relay, its subscribers, and what has come about.
type world struct {
	*rig
	*rand.Rand
	seen map[string]int

	accounts   []simnet.Entity
	token, nft simnet.Entity
	chain      []mined
	unsent     []simnet.Tx // chunks
	made       int         // texts, which all differ
	followers  []*follower
	lagging    bool
}

// follower is one subscriber, over all its connections.
type follower struct {
	interests []interest
	name      string
	params    object // without a start
	start     object
	wants     func(due) bool // whether that is after its start

	inbox   *inbox
	had     []result           // on earlier connections
	resumes []simnet.Timestamp // where it has resumed from
	story   []string
}

func pick[T any](w *world, from ...T) T { return from[w.IntN(len(from))] }

func (w *world) oneIn(n int) bool { return w.IntN(n) == 0 }

func (w *world) text() string {
	w.made++
	return fmt.Sprintf("<%d>", w.made)
}

// split queues the chunks of a message, which may be spoiled in some way.
func (w *world) split() {
	parts := []string{w.text(), w.text(), w.text(), w.text()}[:1+w.IntN(4)]
	id, start := pick(w, topic, topic, otherTopic), now()+simnet.Timestamp(w.made)
	txs := simnet.SubmitChunks(id, start, parts...)
	if len(txs) > 1 {
		extra := simnet.Submit(id, w.text())
		extra.Message.Chunk = &simnet.Chunk{Number: 1, Total: int64(len(parts)), ValidStart: start}
		switch w.IntN(7) {
		case 0, 1:
			w.Shuffle(len(txs), func(i, j int) { txs[i], txs[j] = txs[j], txs[i] })
		case 2: // a repeat, which may come after the end
			txs = slices.Insert(txs, 1+w.IntN(len(txs)), extra)
		case 3:
			txs = txs[1:]
			w.seen["never whole"]++
		case 4:
			extra.Message.Chunk.Total = pick[int64](w, 5, 1<<31-1)
			txs = slices.Insert(txs, w.IntN(len(txs)), extra)
			w.seen["lying total"]++
		}
	}
	at := 0
	for _, tx := range txs { // among those of other messages
		at += w.IntN(len(w.unsent) - at + 1)
		w.unsent = slices.Insert(w.unsent, at, tx)
		at++
	}
}

func (w *world) transaction() (tx simnet.Tx) {
	pair := w.Perm(len(w.accounts))
	from, to := w.accounts[pair[0]].ID, w.accounts[pair[1]].ID
	switch w.IntN(12) {
	case 0:
		tx = simnet.Pay(from, to, 5)
	case 1:
		tx = simnet.PayToken(w.token.ID, from, to, 5)
	case 2, 3:
		tx = simnet.SendNFT(w.nft.ID, from, to, 1)
	case 4:
		tx = simnet.SendNFT(w.nft.ID, from, to, -1)
		tx.Type = "TOKENUPDATE"
	case 5, 6:
		tx = simnet.Submit(pick(w, topic, otherTopic), w.text())
	default:
		if len(w.unsent) < 5 {
			w.split()
		}
		tx, w.unsent = w.unsent[0], w.unsent[1:]
	}
	if tx.Message != nil {
		tx.Type, tx.Message.Lost = "CONSENSUSSUBMITMESSAGE", w.oneIn(30)
	}
	if tx.Type = cmp.Or(tx.Type, "CRYPTOTRANSFER"); w.oneIn(15) {
		tx.Result = "INVALID_SIGNATURE"
	}
	return tx
}

// mine adds a block, in which some rows may be late.
func (w *world) mine(at time.Time, late bool) {
	txs := make([]simnet.Tx, pick(w, 1, 2, 4, 8))
	for i := range txs {
		txs[i] = w.transaction()
		if m := txs[i].Message; late && m != nil && w.oneIn(3) {
			m.Late = true
		} else {
			txs[i].Late = late && w.oneIn(3)
		}
	}
	w.record(w.node.MineAt(at, txs...))
}

func (w *world) record(block simnet.Block) {
	for _, tx := range block.Txs {
		logs := slices.DeleteFunc(slices.Clone(block.Logs), func(l simnet.MinedLog) bool { return l.Timestamp != tx.Timestamp })
		w.chain = append(w.chain, mined{tx, block.Number, logs, w.lagging || tx.Late || tx.Message != nil && tx.Message.Late})
	}
}

func (w *world) blocks(n int, late bool) {
	for range n {
		w.mine(time.Now(), late)
		pass(pick(w, tick/2, tick, 2*tick))
	}
}

func (w *world) payments() payments {
	account := pick(w, w.accounts...)
	f := pick(w, payments{}, payments{account: account}, payments{account: account}, payments{account: account},
		payments{token: pick(w, w.token, w.nft)}, payments{account: account, token: w.nft}, payments{account: account, kind: "CRYPTOTRANSFER"},
		payments{kind: "TOKENUPDATE"}, payments{status: "INVALID_SIGNATURE"})
	f.byAddress = w.oneIn(2)
	return f
}

// join adds a follower. It may start from now only if the relay knows the head.
func (w *world) join(mayBeLive bool) {
	f := new(follower)
	ofTopic := messages{pick(w, topic, topic, otherTopic), w.oneIn(4)}
	f.interests = pick(w, []interest{ofTopic}, []interest{ofTopic}, []interest{w.payments()}, []interest{w.payments()},
		[]interest{ofTopic, w.payments(), logsOf{w.token.Address}})
	f.name, f.params = f.interests[0].request()
	if len(f.interests) > 1 {
		var filters []object
		for _, each := range f.interests {
			name, params := each.request()
			params["type"], filters = name, append(filters, params)
		}
		f.name, f.params = "stored", object{"id": w.create(filters...)}
		f.story = append(f.story, fmt.Sprint(filters))
	}

	from := pick(w, w.chain...)
	switch head := w.node.Head().Number; {
	case mayBeLive && w.oneIn(2):
		f.wants, f.start = func(d due) bool { return d.block > head }, object{"fromBlock": head + 1}
		f.inbox = w.open(f.name, f.params)
		f.story = append(f.story, fmt.Sprint("live after block ", head))
	case f.name == "topicMessages" && from.Sequence > 0 && from.Entity == ofTopic.topic:
		f.wants, f.start = func(d due) bool { return d.Sequence >= from.Sequence }, object{"fromSequence": from.Sequence}
	default:
		f.wants, f.start = func(d due) bool { return d.block >= from.block }, object{"fromBlock": from.block}
	}
	if f.inbox == nil {
		w.connect(f, f.start)
	}
	w.followers = append(w.followers, f)
}

func (w *world) connect(f *follower, start object) {
	params := maps.Clone(f.params)
	maps.Copy(params, start)
	f.inbox, f.story = w.open(f.name, params), append(f.story, fmt.Sprintf("%.100s with %d", relaytest.Encode(start), len(f.had)))
}

func (w *world) disconnect(f *follower) {
	f.inbox.client.Close()
	f.had = append(f.had, f.inbox.read(w.t)...)
}

func (w *world) resume(f *follower) {
	way := w.IntN(3) // drawn in any case, so that no race changes the rest of the scenario
	if len(f.had) == 0 {
		w.connect(f, f.start)
		return
	}
	last := f.had[len(f.had)-1]
	how, start := "cursor", object{"after": last.cursor}
	switch {
	case f.name == "stored" || way == 0:
	case f.name == "topicMessages" && way == 1:
		how, start = "fromSequence", object{"fromSequence": last.SequenceNumber + 1}
	default:
		how, start = "after", object{"after": last.raw}
	}
	w.seen[f.name+" resumed by "+how]++
	f.resumes = append(f.resumes, simnet.Timestamp(last.cursor.Position.Time))
	w.connect(f, start)
}

func (w *world) step() {
	switch w.IntN(10) {
	case 0:
		pass(2 * tick)
		w.join(true)
	case 1, 2, 3:
		f := pick(w, w.followers...)
		w.disconnect(f)
		w.blocks(w.IntN(3), false)
		w.resume(f)
	case 4:
		for _, f := range w.followers {
			w.disconnect(f)
		}
		w.blocks(w.IntN(3), false)
		w.start()
		for _, f := range w.followers {
			w.resume(f)
		}
		w.seen["restart"]++
	case 5:
		w.node.Rewind(w.node.Head().Number)
		w.blocks(3, false)
		w.node.CatchUp()
	case 6:
		undo := pick(w, func() func() { return w.node.LagShard(topic) },
			func() func() { w.node.Hold(); return w.node.Release },
			func() func() {
				return w.node.Inject(simnet.Fault{Route: pick(w, simnet.RouteMessages, simnet.RouteTransactions), Status: 503})
			})()
		w.lagging = true
		w.blocks(3, false)
		undo()
		w.lagging = false
	case 7, 8:
		w.blocks(2, true)
		if w.oneIn(2) {
			w.join(false)
		}
		w.blocks(1, false)
		w.node.Reveal()
	default:
		w.idle(pick(w, settle/2, 2*settle))
	}
	w.blocks(1+w.IntN(2), false)
}

// judge holds what a follower got to what the model has for it.
func (w *world) judge(f *follower) error {
	var wanted []due
	for _, each := range f.interests {
		wanted = append(wanted, each.brings(w.chain)...)
	}
	wanted = slices.DeleteFunc(wanted, func(d due) bool { return !f.wants(d) })

	var furthest simnet.Timestamp
	var sequence int64
	for i, got := range f.had {
		at := slices.IndexFunc(wanted, func(d due) bool { return d.text == describe(got) })
		if at < 0 {
			return fmt.Errorf("result %d is a stray or a repeat: %s", i, got.raw)
		}
		d := wanted[at]
		wanted = slices.Delete(wanted, at, at+1)
		switch {
		case d.Timestamp < furthest && !got.Late:
			return fmt.Errorf("result %d is out of order: %s", i, got.raw)
		case f.name == "topicMessages" && got.SequenceNumber < sequence:
			return fmt.Errorf("result %d is out of its topic's order: %s", i, got.raw)
		case i > 0 && got.cursor.Position.Before(f.had[i-1].cursor.Position):
			return fmt.Errorf("the cursor of result %d moves back", i)
		case sequence > 0 && got.Missing != d.missing:
			return fmt.Errorf("result %d should have %d missing: %s", i, d.missing, got.raw)
		}
		furthest, sequence = max(furthest, d.Timestamp), max(sequence, got.SequenceNumber)
		w.count(f, d, got)
	}
	for _, d := range wanted {
		// What shows late behind a client's own cursor is lost. A topic's own stream waits for it.
		if !d.hidden || f.name == "topicMessages" || !slices.ContainsFunc(f.resumes, func(at simnet.Timestamp) bool { return d.Timestamp <= at }) {
			return fmt.Errorf("never got %s %s", d.text, d.rare)
		}
	}
	return nil
}

func (w *world) count(f *follower, d due, got result) {
	kind, _, _ := strings.Cut(d.text, " ")
	for name, happened := range map[string]bool{
		d.rare:               d.rare != "",
		f.name + " " + kind:  f.name == "stored",
		"late " + kind:       got.Late,
		"missing":            got.Missing > 0,
		"waited for a gap":   got.TopicID != "" && d.Message.Late && !got.Late,
		"resumed in a group": got.TopicID != "" && slices.ContainsFunc(f.resumes, func(at simnet.Timestamp) bool { return d.began <= at && at < d.Timestamp }),
	} {
		if happened {
			w.seen[name]++
		}
	}
}

func (w *world) play() {
	w.node.Speak(pick(w, simnet.V0145, simnet.Current))
	w.node.HideTopics(w.oneIn(2))
	w.accounts = []simnet.Entity{w.node.AddAccount(""), w.node.AddAccount(simnet.Address(7)), w.node.AddAccount(simnet.Address(8))}
	w.token, w.nft = w.node.AddToken("", simnet.State{}), w.node.AddToken("", simnet.State{})
	for _, age := range []time.Duration{time.Hour, 14 * time.Minute, 8 * time.Minute, 5 * time.Minute, time.Minute, 10 * time.Second} {
		w.mine(time.Now().Add(-age), false)
	}
	w.start()
	for range 5 {
		w.join(true)
	}
	for range 14 {
		w.step()
	}
	w.idle(4 * settle)

	// Each is replayed from its start, by a relay that has seen none of it.
	for _, f := range w.followers {
		w.disconnect(f)
	}
	w.start()
	for _, f := range w.followers {
		again := &follower{interests: f.interests, name: f.name, params: f.params, wants: f.wants, story: []string{"replay of", f.story[0]}}
		w.connect(again, f.start)
		w.followers = append(w.followers, again)
	}
	w.idle(2 * settle)
	for i, f := range w.followers {
		if i >= len(w.followers)/2 {
			w.disconnect(f)
			w.compare(w.followers[i-len(w.followers)/2], f)
		}
		if err := w.judge(f); err != nil {
			w.t.Errorf("%s %v %q: %v", f.name, f.params, f.story, err)
		}
	}
}

// compare checks that what came in order is the same, to the byte, as in a replay.
func (w *world) compare(first, replay *follower) {
	replayed := map[string]result{}
	for _, r := range replay.had {
		replayed[describe(r)] = r
	}
	for _, r := range first.had {
		if again, ok := replayed[describe(r)]; ok && !r.Late && string(r.raw) != string(again.raw) {
			w.t.Errorf("%q: at first %s\nreplayed %s", first.story, r.raw, again.raw)
		}
	}
}

func TestPromise(t *testing.T) {
	seen := map[string]int{}
	for m, mode := range []relay.Mode{relay.Auto, relay.Shared, relay.PerSubscription} {
		for seed := range *seeds {
			t.Run(fmt.Sprint(mode, "/", seed), func(t *testing.T) {
				withRig(t, relay.Config{Mode: mode}, func(r *rig) {
					(&world{rig: r, Rand: rand.New(rand.NewPCG(uint64(m), uint64(seed))), seen: seen}).play()
				})
			})
		}
	}
	t.Log(seen)
	for _, name := range []string{
		"joined", "joined past a repeat", "joined from disorder", "never whole", "lying total", "resumed in a group",
		"missing", "waited for a gap", "late transaction", "NFT only", "new treasury", "by alias", "restart",
		"topicMessages resumed by cursor", "topicMessages resumed by after", "topicMessages resumed by fromSequence",
		"transactions resumed by cursor", "transactions resumed by after", "stored resumed by cursor",
		"stored message", "stored transaction", "stored log",
	} {
		if seen[name] == 0 {
			t.Errorf("no scenario brought this about: %s", name)
		}
	}
}
