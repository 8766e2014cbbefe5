package relay_test

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// What "told" means: an abort or a refusal passes only if its cause was thrown.

// period is a stretch of time, with both its ends.
type period struct{ from, to time.Time }

func (p period) has(t time.Time) bool { return !t.Before(p.from) && !t.After(p.to) }

// causes is a record of the faults that a relay may give up on.
type causes struct {
	spoiled []period // the first mirror node failed requests
	outages []period // no mirror node may have had a good answer
	stalls  []period // a mirror node imported nothing
	resets  []period // a relay may have been on a chain that was gone
	oldest  []int    // the first block that each mirror node keeps
}

// spoil notes that requests fail for a time.
func (c *causes) spoil(from, to time.Time) {
	c.spoiled = append(c.spoiled, period{from, to.Add(recovery)})
	c.outage(from, to)
}

// outage notes a time without good answers. Two count as one if the relay may
// not have recovered between them.
func (c *causes) outage(from, to time.Time) {
	to = to.Add(recovery)
	if n := len(c.outages) - 1; n >= 0 && !from.After(c.outages[n].to) {
		c.outages[n].to = later(c.outages[n].to, to)
		return
	}
	c.outages = append(c.outages, period{from, to})
}

func during(periods []period, t time.Time) bool {
	return slices.ContainsFunc(periods, func(p period) bool { return p.has(t) })
}

// noneHas reports whether each mirror node lacked a block at some time, or was failing.
func (c *causes) noneHas(block int, t time.Time) bool {
	for n, oldest := range c.oldest {
		if oldest <= block && (n > 0 || !during(c.spoiled, t)) {
			return false
		}
	}
	return slices.Max(c.oldest) > block
}

// tell judges the reason that a subscriber was given, and reports whether a resume could work.
func (w *world) tell(s *subscriber, reason string, at time.Time) (resumable bool) {
	lastedTheLimit := func(p period) bool {
		return w.cfg.OutageLimit > 0 && period{p.from.Add(w.cfg.OutageLimit - interval), p.to}.has(at)
	}
	switch {
	case strings.Contains(reason, "reset") && during(w.causes.resets, at):
		w.traffic.count("told of a reset")
	case strings.Contains(reason, "or beyond the newest block") && len(w.causes.resets) > 0:
		w.traffic.count("refused a number that the former chain had")
	case strings.Contains(reason, "history") && w.causes.noneHas(s.allowed, at): // a second look may need any block that it has had
		w.traffic.count("told of pruning")
	case strings.Contains(reason, "MIRROR_NODE_") && slices.Max(w.causes.oldest) > s.allowed && slices.ContainsFunc(w.causes.stalls, lastedTheLimit):
		w.traffic.count("told of an outage, with one node pruned and the other stalled")
	case strings.Contains(reason, "MIRROR_NODE_") && slices.ContainsFunc(w.causes.outages, lastedTheLimit):
		w.traffic.count("told of an outage")
		return true
	default:
		w.errs = append(w.errs, fmt.Errorf("%T%v, %v, was told without cause: %s", s.interest, s.interest, s.bounds, reason))
	}
	return false
}

// hear takes a subscriber's abort, and reports whether there was one.
func (w *world) hear(s *subscriber) bool {
	_, aborts := s.read()
	if len(aborts) == 0 || s.left {
		return s.left
	}
	s.client.Close()
	if len(aborts) > 1 {
		w.errs = append(w.errs, fmt.Errorf("%v was aborted twice: %s", s.interest, aborts))
	}
	if w.tell(s, aborts[0], s.aborted) {
		s.disconnect(s.events(), true)
	} else {
		s.end()
	}
	return true
}

func (w *world) hearAll() {
	for _, s := range w.present() {
		w.hear(s)
	}
}

// expectTold wants each of some subscribers to have been aborted, but for
// those whose range of blocks is over.
func (w *world) expectTold(subscribers []*subscriber, of string) {
	for _, s := range subscribers {
		isOver := s.bounds.ToBlock > 0 && s.check(w.chainOf(s), func(string) {}) == nil
		if !w.hear(s) && !isOver {
			w.errs = append(w.errs, fmt.Errorf("%T%v, %v, was not told of %s", s.interest, s.interest, s.bounds, of))
		}
	}
}
