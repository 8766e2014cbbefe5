package feed

import (
	"context"
	"errors"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/fair"
	"subrelay/internal/match"
)

// stepsPerTurn is a millisecond or two.
const stepsPerTurn = 100_000

var errGone = errors.New("nobody is left to match for")

// turn is matching outside the lock. It waits for a processor, and gives that up
// every so many steps, even within one condition.
type turn struct {
	ctx  context.Context
	gate *fair.Gate
	gone func() bool // may be nil

	inside bool
	left   int
	tried  *match.Candidate
	err    error // why it cannot go on
}

// take counts some steps, and reports whether the work may go on.
func (t *turn) take(steps int) bool {
	if t.left -= steps; t.left < 0 && t.err == nil {
		t.end()
		t.left, t.err = stepsPerTurn, t.begin()
	}
	return t.err == nil
}

func (t *turn) begin() error {
	if err := t.gate.Enter(t.ctx); err != nil {
		return err
	}
	t.inside = true
	if t.gone != nil && t.gone() {
		return errGone
	}
	return t.ctx.Err()
}

func (t *turn) end() {
	if t.inside {
		t.inside = false
		t.gate.Leave()
	}
}

// Pay implements [match.Payer], at no IP's cost.
func (t *turn) Pay(steps int, _ time.Time) bool { return t.take(steps) }

// try is [match.Candidate.Try], and also counts the steps that no payer hears of.
func (t *turn) try(c *match.Candidate, payer match.Payer, render func(*match.Candidate) []byte) (result []byte, err error) {
	steps := match.SmallSteps
	if t.tried != c {
		t.tried, steps = c, steps+c.Size()/match.BytesPerStep
	}
	if t.take(steps) {
		result, err = c.Try(payer, render)
	}
	if t.err != nil {
		return nil, t.err
	}
	return result, err
}

// collect returns the hits among events, at no IP's cost.
func (f *Feeds) collect(t *turn, render func(*match.Candidate) []byte, events []*event.Event) (w work, err error) {
	defer t.end()
	for _, e := range events {
		c := &match.Candidate{Event: e}
		result, err := t.try(c, t, render)
		if err != nil {
			return work{}, err
		}
		w.keep(f, c, result)
	}
	return w, nil
}

// collectFor collects in the turns of ctx's claim, for as long as an audience is there.
func (f *Feeds) collectFor(ctx context.Context, a audience, render func(*match.Candidate) []byte, events []*event.Event) (work, error) {
	return f.collect(&turn{ctx: ctx, gate: f.cfg.Processors, gone: func() bool {
		f.mu.Lock()
		defer f.mu.Unlock()
		return a.gone()
	}}, render, events)
}

// collectAll collects at once, for a caller whose turn it is already.
func (f *Feeds) collectAll(render func(*match.Candidate) []byte, events []*event.Event) ([]hit, error) {
	w, err := f.collect(&turn{ctx: context.Background()}, render, events)
	return w.hits, err
}
