package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// The targets, of which the first three are in MiB.
	loneMemory, fullMemory, crowdMemory = 200, 400, 1024
	slowdown                            = 2 // of the subscriber's p99
	replayParts                         = 3 // of which a replay gets one

	// The replay has the same stretch of every run, once the greedy are under way.
	replayAfter, replayFor = time.Second, 4 * time.Second

	loneFor, crowdFor = replayAfter + replayFor, 12 * time.Second

	// overtime is how long the greedy stay after the last block, if it has yet to arrive.
	overtime = 2 * time.Second

	// Blocks come this often on average, so that a short run has many delays.
	briskBlockTime = 100 * time.Millisecond
)

// outcome is how the relay and its well-behaved clients fared beside an input.
type outcome struct {
	peak  float64 // MiB resident
	delay float64 // ms from a block to the subscriber, p99
	pages float64 // of the replay, a second
}

// neighbours runs each greedy input against a new relay with the standard
// limits, beside a subscriber and a replay, which it first measures alone.
func (b *bench) neighbours() ([]row, error) {
	chosen, err := chooseInputs(b.inputs, b.crowd)
	if err != nil {
		return nil, err
	}
	alone, err := b.beside(input{name: "alone"})
	if err != nil {
		return nil, err
	}
	if alone.pages == 0 {
		return nil, errors.New("a replay got nothing, even alone")
	}
	rows := []row{noted("alone: peak memory", mebibytes, alone.peak)}
	for _, in := range chosen {
		got, err := b.beside(in)
		rows = append(rows, in.judge(alone, got, err)...)
	}
	return rows, nil
}

// judge makes the rows of a run that ended with err.
func (in input) judge(alone, got outcome, err error) []row {
	memory := atMost(in.name+": peak memory", mebibytes, got.peak, cmp.Or(in.memory, loneMemory))
	switch {
	case errors.Is(err, errRunaway):
		memory.figure += ", when the guard ended it"
		return []row{memory}
	case err != nil:
		return []row{{figure: in.name + ": the run", verdict: failed}}
	case in.crowd > 0:
		return []row{
			memory,
			atMost(in.name+": notifications lost", number, 0, 0), // or the run would have failed
			noted(in.name+": subscriber's p99", millis, got.delay),
		}
	}
	return []row{
		memory,
		growth(in.name+": subscriber's p99", millis, alone.delay, got.delay, slowdown),
		share(in.name+": replay's pages", perSecond, alone.pages, got.pages, replayParts),
	}
}

// beside makes one run.
func (b *bench) beside(in input) (got outcome, err error) {
	defer func() {
		log.Printf("  %s: %.0f MiB, %.0f ms, %.1f pages a second", in.name, got.peak, got.delay, got.pages)
		if err != nil {
			log.Printf("  %s: %v", in.name, err)
		}
	}()
	back, err := newBackEnd()
	if err != nil {
		return got, err
	}
	defer back.close()
	settings := slices.Concat(
		[]string{"LIMITS=standard", "WS_VALIDATE_ADDRESSES=true", "TRUSTED_PROXIES=127.0.0.1", "RPC_HTTP_ENABLED=true", "SERVER_PORT=0"},
		back.settings(), in.settings)
	err = b.tryOn(newHistory(), b.relay(), settings, func(t *trial) (err error) {
		stop := t.guard(runaway)
		got, err = t.endure(in)
		got.peak = stop()
		return cmp.Or(context.Cause(t.ctx), err) // the first is why the second happened
	})
	return got, err
}

// endure measures the well-behaved clients while the greedy ones are at work.
// The subscriber is the only one that has the loopback's own IP.
func (t *trial) endure(in input) (got outcome, err error) {
	if err := t.connect(1, true, func(int) []filter { return []filter{watched} }); err != nil {
		return got, err
	}
	greedy := t.newMob(in.crowd)
	defer func() { err = errors.Join(err, greedy.disperse()) }()
	if in.send != nil {
		greedy.start(in.send)
	}
	lasts := cmp.Or(in.lasts, loneFor)
	defer time.AfterFunc(lasts+overtime, greedy.stop).Stop()

	var replaying errgroup.Group
	if in.crowd == 0 { // a crowd may fill the relay, which then refuses newcomers
		replaying.Go(func() (err error) {
			got.pages, err = t.timeReplay()
			return err
		})
	}
	block := append(slices.Repeat([]filter{busy}, busyLogs), watched)
	delays, err := t.pace(int(lasts/briskBlockTime), block, func() time.Duration { return briskBlockTime/2 + rand.N(briskBlockTime) })
	if err := cmp.Or(replaying.Wait(), err); err != nil {
		return got, err
	}
	got.delay = percentile(delays, 99)
	return got, nil
}

// timeReplay returns the pages a second that a replay gets, from when it asks.
func (t *trial) timeReplay() (float64, error) {
	if err := t.pause(replayAfter); err != nil {
		return 0, err
	}
	k, err := t.dialWith(forwardedFor("192.0.2.1"), false)
	if err != nil {
		return 0, err
	}
	c := &checker{filter: replayed}
	params := fmt.Sprintf(`["logs",{"address":%q,"fromBlock":"%#x"}]`, replayed.token(), fatBlock+1)
	err = k.send("eth_subscribe", params, func(id json.RawMessage) { k.checkers[string(id[1:len(id)-1])] = c })
	if err == nil {
		err = t.pause(replayFor)
	}
	k.close()
	return float64(c.next) / pageSize / replayFor.Seconds(), err
}
