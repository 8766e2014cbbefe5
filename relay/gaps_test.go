package relay_test

import (
	"fmt"
	"slices"
	"time"

	"pgregory.net/rapid"

	"subrelay/internal/source/simnet"
)

// The steps in which a mirror node answers properly, and still leaves events out.

const (
	holeWait   = 2 * time.Second  // how long the relay waits for a log that an index announces
	resultWait = 10 * time.Second // and for a result that the gas announces

	longSettleWindow = 16 * time.Second // which a lag can outlast both waits within
	maxHeadAge       = 20 * time.Second
	outageLimit      = 15 * time.Second

	// noticing is how long a fleet may take to see what has become of the head.
	noticing = 15 * time.Second
)

// gapKinds mixes some kinds of step with the everyday ones.
func gapKinds(relays int, special []kind) []kind {
	kinds := slices.Concat(special, []kind{
		smallBlock, joiningAnywhere, dropping, comingBack, pause, spoiledAnswers, smallBlock, restart,
		func(t *rapid.T) step {
			return evenly(t, heldLogs, rewind, immatureRecords, cachedAnswers, largeBlock, leaving)(t)
		},
	})
	if relays > 1 {
		kinds = append(kinds, lostUpdates, newLeader)
	}
	return kinds
}

// secondLook is how long after it was passed a late event comes at the latest.
func (w *world) secondLook() time.Duration { return w.settleWindow*5/4 + 2*interval }

// allDue returns when the relay has had time for every late event.
func (w *world) allDue() time.Time {
	return later(w.healthyFrom, slices.MaxFunc(w.lagEnds[:], time.Time.Compare)).Add(resultWait + w.secondLook())
}

// someMirrors draws which mirror nodes a fault is on: one, or all that there are.
func someMirrors(t *rapid.T) (name string, has func(w *world, node int) bool) {
	n := evenly(t, -1, -1, 0, 1)
	if n < 0 {
		return "every node", func(*world, int) bool { return true }
	}
	return fmt.Sprint("node ", n), func(w *world, node int) bool { return node == n%w.nodes }
}

// laggingShard hides one contract's rows for less than the settle window, and
// mines a block with some of them among others, for a subscriber who wants them.
func laggingShard(t *rapid.T) step {
	contract, pause := evenly(t, 0, 1, 2), lasting(t, 4*time.Second)
	lag := evenly(t, holeWait/3, holeWait+time.Second, settleWindow-time.Second, resultWait+2*time.Second, longSettleWindow-time.Millisecond)
	where, isOn := someMirrors(t)
	other := everyTopic((contract + 1) % contracts)
	txs := slices.Insert(rapid.SliceOfN(transactions(), 0, 2).Draw(t, "txs"), 0,
		simnet.Tx{Logs: []simnet.Log{other, everyTopic(contract), other}}, logsOf(contract, 1), simnet.Tx{Logs: []simnet.Log{other}})
	txs = txs[evenly(t, 0, 0, 1):]
	then := evenly(t, "go on", "go on", "drop while it hides", "drop when it has come")
	witness := evenly[interest](t, logFilter{}, logFilter{Topics: [][]string{{simnet.Word(1)}}}, receipts{}, receipts{To: simnet.Address(contract)})
	name := fmt.Sprintf("join %T%.6v, contract %d lags by %v on %s, pause %v, %s", witness, witness, contract, lag, where, pause, then)
	return step{name, func(w *world) {
		w.join(witness)
		if time.Now().After(w.lagEnds[contract]) {
			lag := min(lag, w.settleWindow-time.Millisecond)
			w.lagEnds[contract] = time.Now().Add(lag)
			for n, node := range w.mirrors {
				if isOn(w, n) {
					time.AfterFunc(lag, node.LagShard(simnet.Address(contract)))
				}
			}
		}
		w.mine(txs...)
		switch then {
		case "go on":
			w.pass(pause)
			return
		case "drop while it hides":
			w.pass(time.Until(w.lagEnds[contract]) - 1)
		default:
			w.pass(time.Until(w.lagEnds[contract]) + 1)
		}
		present := w.present()
		w.awaitLate(present...)
		for _, s := range present {
			w.drop(s, 0)
		}
		w.resumeAll()
	}}
}

// pruning takes the oldest blocks from some mirror nodes, and then asks for them.
// One request may fail meanwhile, which sends the replay to the other node.
func pruning(t *rapid.T) step {
	oldest, failing, i := evenly(t, 2, 3, 5), evenly(t, true, false), anyInterest(t)
	where, isOn := someMirrors(t)
	return step{fmt.Sprintf("%s keeps from block %d, join %T%.6v from 1, with a 503 %v", where, oldest, i, i, failing), func(w *world) {
		if len(w.causes.resets) > 0 { // the new chain has nothing old enough
			return
		}
		for n, node := range w.mirrors {
			if isOn(w, n) && oldest > w.causes.oldest[n] {
				w.causes.oldest[n] = oldest
				node.KeepFrom(uint64(oldest))
			}
		}
		if failing {
			w.disturb("503", time.Second, func() func() {
				return w.node.Inject(simnet.Fault{Route: simnet.RouteAnyLogs | simnet.RouteResults, Status: 503, Times: 1})
			})
			w.causes.spoil(time.Now(), w.until["503"])
		}
		s := w.replay(i, bounds{FromBlock: 1})
		if w.pass(3 * time.Second); !w.hear(s) && s.count() > 0 {
			w.traffic.count("replayed past a pruned node")
		}
	}}
}

// staleHead has some mirror nodes stop importing while the chain goes on.
func staleHead(t *rapid.T) step {
	const tooLong = maxHeadAge + outageLimit + noticing
	d, tx := evenly(t, maxHeadAge/2, maxHeadAge+outageLimit/2, tooLong, tooLong), transactions().Draw(t, "tx")
	where, isOn := someMirrors(t)
	return step{fmt.Sprintf("%s stops importing for %v", where, d), func(w *world) {
		w.pass(time.Until(w.until["rewind"]) + 1) // whose end would end this too
		stopped, staleFrom, present := 0, w.headTime().Add(w.maxHeadAge), w.present()
		for n, node := range w.mirrors {
			if isOn(w, n) {
				stopped++
				node.Rewind(uint64(len(w.blocks) - 1))
				defer node.CatchUp()
			}
		}
		end := time.Now().Add(d)
		w.healthyFrom = later(w.healthyFrom, end.Add(recovery))
		w.causes.stalls = append(w.causes.stalls, period{time.Now(), end.Add(recovery)})
		isOutage := w.maxHeadAge > 0 && staleFrom.Before(end) && (stopped == w.nodes || during(w.causes.spoiled, staleFrom))
		if isOutage {
			w.causes.outage(staleFrom, end)
		}
		w.mine(tx, logsOf(1, 1))
		if w.pass(d); d == tooLong && isOutage && stopped == w.nodes {
			w.expectTold(present, "a stale head")
		} else if stopped < w.nodes && len(present) > 0 {
			w.traffic.count("outlasted a stale node")
		}
	}}
}

// reset replaces the chain. One subscriber comes before the relay can have
// noticed, and others when it must have.
func reset(t *rapid.T) step {
	blocks := evenly(t, 0, 1, 40) // so that the new head's number is below the old one's, or above
	early, next := anyInterest(t), []step{joiningAnywhere(t), joiningAnywhere(t)}
	return step{fmt.Sprintf("reset, %d blocks at once, join %T%.6v; later %s; %s", blocks, early, early, next[0].name, next[1].name), func(w *world) {
		w.pass(time.Until(w.until["rewind"]) + 1)
		w.hearAll()
		old := w.present()
		for _, s := range w.subscribers {
			if s.oldChain = w.chainOf(s); s.away {
				s.end()
			}
		}
		noticed := later(time.Now(), w.healthyFrom).Add(noticing)
		w.causes.resets = append(w.causes.resets, period{time.Now(), noticed})
		w.healthyFrom = noticed
		w.node.Reset()
		w.blocks = []shownBlock{{Block: w.node.Head()}}
		for range blocks {
			w.mine(logsOf(1, 1))
		}
		w.join(early)
		w.pass(time.Until(noticed) + 1)
		w.expectTold(old, "a reset")
		for _, s := range old {
			s.client.Close()
			s.end()
		}
		for _, step := range next {
			step.do(w)
		}
	}}
}
