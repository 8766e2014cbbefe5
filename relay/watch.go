package relay

import (
	"context"
	"errors"
	"time"

	"subrelay/internal/chain"
	"subrelay/internal/resource"
	"subrelay/poller"
)

const (
	// pollsPerSource is how many of a source's resources are read at a time.
	pollsPerSource = 8

	// maxHeld bounds the published changes that wait for a snapshot.
	maxHeld = 1000
)

// watch is the groups of one target, and their feed. It is to a resource what a
// lane is to the chain.
type watch struct {
	relay  *Relay
	target target
	typ    *resource.Type
	groups map[string]*group

	reader *resource.Reader // nil if there is no snapshot to read
	job    *poller.Job      // nil once there is nothing to poll

	snapshot *resource.Change   // for the next subscriber; nil until the first poll
	held     []*resource.Change // published before then
	last     chain.Position     // counts the changes
}

func (r *Relay) watchFor(named target) *watch {
	w := r.watches[named]
	if w != nil {
		return w
	}
	w = &watch{relay: r, target: named, typ: r.cfg.Resources[named.Type], groups: map[string]*group{}}
	r.watches[named] = w
	r.cfg.Metrics.Watching(1)
	if w.typ.Readable() && named.ID != "" {
		w.reader = w.typ.NewReader(named.ID)
		w.job = r.scheduler.AddBackground(w, poller.Class{Name: "resources of " + w.typ.Source, Slots: pollsPerSource})
		w.job.Every(max(w.typ.Interval, r.cfg.PollInterval))
		w.job.Wake()
	}
	return w
}

func (w *watch) enter(s *subscription, shared *spec) {
	g := w.groups[shared.key]
	if g == nil {
		g = newGroup(shared, w)
		w.groups[g.key] = g
	}
	if g.join(s); w.snapshot != nil {
		g.metrics.Notified(s.give(g.collect(nil, w.subjectOf(w.snapshot)), nil))
	}
}

func (w *watch) drop(g *group) {
	if delete(w.groups, g.key); len(w.groups) == 0 {
		w.stopPolling()
		delete(w.relay.watches, w.target)
		w.relay.cfg.Metrics.Watching(-1)
	}
}

func (w *watch) stopPolling() {
	if w.job != nil {
		w.job.Stop()
		w.job = nil
	}
}

func (w *watch) subjectOf(change *resource.Change) *subject {
	w.last.Time++
	return &subject{Event: &chain.Event{Position: w.last, Value: change}}
}

// Poll implements [poller.Feed].
func (w *watch) Poll(ctx context.Context) (more bool, err error) {
	changes, err := w.reader.Poll(ctx)

	w.relay.mu.Lock()
	defer w.relay.mu.Unlock()
	for _, g := range w.groups {
		g.series.Polled(1)
	}
	switch limit := w.relay.cfg.OutageLimit; {
	case w.job == nil:
	case errors.Is(err, resource.ErrTooLarge):
		w.abort(abortCause{"too_large", "the resource is too large"}, 0)
	case err == nil:
		w.dispatch(append(changes, w.held...))
		if w.held = nil; w.typ.Published { // its back end tells the rest
			w.stopPolling()
		}
	case limit > 0 && w.job.FailingFor() >= limit:
		w.abort(abortCause{"outage", "the resource's source has not answered for too long (MIRROR_NODE_OUTAGE_LIMIT)"}, limit)
	}
	return false, err
}

// published takes a change from the type's back end.
func (w *watch) published(change *resource.Change) {
	switch {
	case w.job == nil:
		w.dispatch([]*resource.Change{change})
	case len(w.held) < maxHeld:
		w.held = append(w.held, change)
	default:
		w.abort(abortCause{"outage", "too many changes came before the resource's source gave a snapshot"}, 0)
	}
}

func (w *watch) dispatch(changes []*resource.Change) {
	for _, change := range changes {
		e := w.subjectOf(change)
		for _, g := range w.groups {
			g.offer(e)
		}
		if w.reader != nil {
			w.snapshot = change.After(w.snapshot)
		}
	}
	for _, g := range w.groups {
		g.publish()
	}
}

// abort ends the subscriptions that are at least of a given age.
func (w *watch) abort(cause abortCause, age time.Duration) {
	for _, g := range w.groups {
		g.abort(cause, age)
	}
}
