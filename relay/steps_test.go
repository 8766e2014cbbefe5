package relay_test

import (
	"fmt"
	"net/http"
	"slices"
	"time"

	"pgregory.net/rapid"

	"subrelay/internal/source/mirror"
	"subrelay/internal/source/simnet"
)

// step is one thing that happens to a world.
type step struct {
	name string
	do   func(*world)
}

// kind draws a step.
type kind = func(*rapid.T) step

// liveKinds and resumeKinds list the kinds of step, each as often as it is drawn.
func liveKinds() []kind {
	return []kind{
		smallBlock, joining, pause, spoiledAnswers, heldLogs, smallBlock, leaving, pause,
		largeBlock, rewind, immatureRecords, smallBlock, joining, cachedAnswers, split, overload,
	}
}

func resumeKinds() []kind {
	return []kind{
		smallBlock, joiningAnywhere, dropping, spoiledAnswers, heldLogs, smallBlock, comingBack, restart,
		largeBlock, rewind, immatureRecords, dropping, joiningAnywhere, cachedAnswers, comingBack, pause,
	}
}

func steps(kinds []kind) *rapid.Generator[step] {
	return rapid.Custom(func(t *rapid.T) step { return rapid.Custom(evenly(t, kinds...)).Draw(t, "step") })
}

// evenly picks a value without rapid's leaning to the first few.
func evenly[T any](t *rapid.T, values ...T) T {
	n := 0
	for range 8 {
		if n *= 2; rapid.Bool().Draw(t, "bit") {
			n++
		}
	}
	return values[n%len(values)]
}

func lasting(t *rapid.T, longest time.Duration) time.Duration {
	return longest / evenly[time.Duration](t, 1, 2, 3, 7, 23)
}

func pause(t *rapid.T) step {
	d := lasting(t, 5*time.Second)
	return step{fmt.Sprint("pause ", d), func(*world) { time.Sleep(d) }}
}

func smallBlock(t *rapid.T) step {
	txs, d := rapid.SliceOfN(transactions(), 0, 4).Draw(t, "txs"), lasting(t, time.Second)
	return step{fmt.Sprint("small block, pause ", d), func(w *world) { w.mine(txs...); time.Sleep(d) }}
}

func largeBlock(t *rapid.T) step {
	size := evenly(t, mirror.PageSize-1, mirror.PageSize, mirror.PageSize+1, 2*mirror.PageSize+30)
	logs := append([]simnet.Log{everyTopic(0)}, transactions().Draw(t, "pattern").Logs...)
	txs := []simnet.Tx{{Logs: slices.Repeat(logs, size)[:size]}, transactions().Draw(t, "next")}
	return step{fmt.Sprint("block with a transaction of ", size), func(w *world) { w.mine(txs...) }}
}

func everyTopic(contract int) simnet.Log {
	return simnet.Log{Address: simnet.Address(contract), Topics: slices.Repeat([]string{simnet.Word(1)}, 4), Data: simnet.Word(1)}
}

func from(contract int) logFilter { return logFilter{Addresses: []string{simnet.Address(contract)}} }

// flood mines pages of logs, with a few of contract 1's among them.
func (w *world) flood(pages int) {
	page := append(slices.Repeat([]simnet.Log{{Address: simnet.Address(0)}}, mirror.PageSize-1), everyTopic(1))
	w.mine(simnet.Tx{Logs: slices.Repeat(page, pages)})
}

func joining(t *rapid.T) step {
	i := logFilters().Draw(t, "filter")
	if evenly(t, true, false) {
		i = from(evenly(t, 0, 1, 2))
	}
	return step{fmt.Sprintf("join %.6v", i), func(w *world) { w.join(i) }}
}

func leaving(t *rapid.T) step {
	n, politely := rapid.IntRange(0, 9).Draw(t, "who"), rapid.Bool().Draw(t, "politely")
	return step{fmt.Sprint("leave ", n), func(w *world) {
		if present := w.present(); len(present) > 0 {
			w.leave(present[n%len(present)], politely)
		}
	}}
}

// split makes the tail dearer than the one group that is left. Then a second
// group brings the tail back, while the first has logs to catch up on.
func split(t *rapid.T) step {
	late := evenly(t, true, false)
	return step{fmt.Sprint("split, late logs ", late), func(w *world) {
		for _, s := range w.present() {
			w.leave(s, false)
		}
		w.join(from(1))
		time.Sleep(steady + 2*interval)
		w.flood(5)
		time.Sleep(steady + 3*interval)
		if late {
			w.hold(2*interval+1, 0)
		}
		w.mine(simnet.Tx{Logs: []simnet.Log{everyTopic(1)}})
		w.disturb("slow feeds", 3*time.Second, func() func() {
			return w.node.Inject(simnet.Fault{Route: simnet.RouteContractLogs, Latency: 3 * interval})
		})
		time.Sleep(interval)
		w.join(from(2))
		for range 10 {
			time.Sleep(interval)
			w.mine(simnet.Tx{Logs: []simnet.Log{everyTopic(1), everyTopic(2)}})
		}
		time.Sleep(steady + 2*interval)
	}}
}

// overload keeps the tail behind for long enough that narrow groups go round it.
func overload(t *rapid.T) step {
	next := transactions().Draw(t, "next")
	return step{"overload", func(w *world) {
		w.join(logFilter{})
		w.join(from(1))
		w.disturb("slow tail", 6*time.Second, func() func() {
			return w.node.Inject(simnet.Fault{Route: simnet.RouteLogs, Latency: 3 * interval})
		})
		w.flood(3)
		w.mine(next)
		time.Sleep(5 * time.Second)
	}}
}

func spoiledAnswers(t *rapid.T) step {
	fault := evenly(t,
		simnet.Fault{Status: http.StatusInternalServerError}, simnet.Fault{Status: http.StatusServiceUnavailable},
		simnet.Fault{Status: http.StatusNotFound}, simnet.Fault{Status: http.StatusTooManyRequests},
		simnet.Fault{Status: http.StatusTooManyRequests, RetryAfter: "2"},
		simnet.Fault{Hang: true}, simnet.Fault{Cut: true}, simnet.Fault{Truncate: true},
		simnet.Fault{Body: "<html>"}, simnet.Fault{Body: "{}"},
		simnet.Fault{Jitter: timeout + interval}, simnet.Fault{Latency: interval / 3, Jitter: interval},
	)
	fault.Route = evenly(t, simnet.AllRoutes, simnet.RouteAnyLogs, simnet.RouteLogs, simnet.RouteContractLogs, simnet.RouteBlocks,
		simnet.RouteBlock|simnet.RouteResults)
	fault.After, fault.Times = evenly(t, 0, 1, 2), evenly(t, 0, 0, 1, 3)
	d := lasting(t, settleWindow+2*time.Second)
	return step{fmt.Sprintf("for %v: %+v", d, fault), func(w *world) {
		w.disturb(fmt.Sprint(fault), d, func() func() { return w.node.Inject(fault) })
		w.traffic.doubt(w.healthyFrom)
		w.causes.spoil(time.Now(), w.until[fmt.Sprint(fault)])
	}}
}

// hold shows new blocks without their logs for d. Half-way, it shows a few.
func (w *world) hold(d time.Duration, few int) {
	w.disturb("hold", d, func() func() {
		w.node.Hold()
		time.AfterFunc(d/2, func() { w.node.ReleaseLogs(few) })
		return w.node.Release
	})
}

func heldLogs(t *rapid.T) step {
	d, few, tx := lasting(t, settleWindow-time.Millisecond), evenly(t, 0, 1, 2, 50), transactions().Draw(t, "tx")
	tx.Logs = append(tx.Logs, everyTopic(0), everyTopic(1), everyTopic(2))
	return step{fmt.Sprintf("hold for %v but %d", d, few), func(w *world) { w.hold(d, few); w.mine(tx) }}
}

// rewind takes the head back, though by less than the settle window.
func rewind(t *rapid.T) step {
	d, depth := lasting(t, settleWindow/2), lasting(t, settleWindow/2)
	return step{fmt.Sprintf("rewind %v for %v", depth, d), func(w *world) {
		w.disturb("rewind", d, func() func() {
			head := 0
			for head+1 < len(w.blocks) && int64(w.blocks[head+1].From) < time.Now().Add(-depth).UnixNano() {
				head++
			}
			w.node.Rewind(uint64(head))
			return w.node.CatchUp
		})
	}}
}

func immatureRecords(t *rapid.T) step {
	d, fields := lasting(t, settleWindow/2), evenly(t, simnet.BlockFields, simnet.TransactionIndex, simnet.BlockFields|simnet.TransactionIndex)
	txs := []simnet.Tx{transactions().Draw(t, "tx"), {Logs: []simnet.Log{everyTopic(1)}}}
	return step{fmt.Sprintf("omit %d for %v", fields, d), func(w *world) {
		w.disturb("omit", d, func() func() { w.node.Omit(fields); return w.node.Mature })
		w.mine(txs...)
	}}
}

func cachedAnswers(t *rapid.T) step {
	d := lasting(t, 2*settleWindow)
	return step{fmt.Sprint("cache for ", d), func(w *world) {
		w.disturb("cache", d, func() func() {
			w.node.CacheResponses(true)
			return func() { w.node.CacheResponses(false) }
		})
	}}
}
