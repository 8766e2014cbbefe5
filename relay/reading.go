package relay

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/resource"
	"subrelay/poller"
)

const (
	// pollsPerSource is how many of a source's resources are read at a time.
	pollsPerSource = 8

	// maxHeld bounds the published changes that wait for a snapshot.
	maxHeld = 1000

	// waitingTime is the position of a subscription until its snapshot has
	// been read. No change comes after it.
	waitingTime = math.MaxInt64
)

// reading is a watch's feed. For a published type it ends with the snapshot,
// since the back end tells the rest.
type reading struct {
	watch  *watch
	reader *resource.Reader
	job    *poller.Job
	held   []*subject // published since it began, which the snapshot may not have
}

func (w *watch) awaitSnapshot(s *subscription) {
	if s.last.Time = waitingTime; w.reading != nil {
		return
	}
	r := w.relay
	w.reading = &reading{watch: w, reader: w.typ.NewReader(w.target.ID)}
	w.reading.job = r.scheduler.AddBackground(w.reading, poller.Class{Name: "resources of " + w.typ.Source, Slots: pollsPerSource})
	w.reading.job.Every(max(w.typ.Interval, r.cfg.PollInterval))
	w.reading.job.Wake()
}

func (w *watch) stopReading() {
	if w.reading != nil {
		w.reading.job.Stop()
		w.reading = nil
	}
}

// Poll implements [poller.Feed].
func (f *reading) Poll(ctx context.Context) (more bool, err error) {
	changes, err := f.reader.Poll(ctx)

	w := f.watch
	w.relay.mu.Lock()
	defer w.relay.mu.Unlock()
	if w.reading != f {
		return false, nil
	}
	for _, g := range w.groups {
		g.series.Polled(1)
	}
	switch limit := w.relay.cfg.OutageLimit; {
	case err == nil:
		f.deliver(changes)
	case errors.Is(err, resource.ErrTooLarge):
		f.fail(resourceTooLarge, 0)
	case errors.Is(err, resource.ErrBadID):
		f.fail(idRefused, 0)
	case limit > 0 && f.job.FailingFor() >= limit:
		f.fail(sourceDown, limit)
	}
	return false, err
}

func (f *reading) deliver(changes []*resource.Change) {
	w := f.watch
	var subjects []*subject
	for _, change := range changes {
		if subjects = append(subjects, w.subjectOf(change)); change.Event == resource.Snapshot {
			for _, s := range f.dependents() {
				s.last = event.Position{}
			}
		}
	}
	if w.dispatch(append(subjects, f.held...)...); w.typ.Published {
		w.stopReading()
	}
}

func (f *reading) hold(e *subject) {
	if f.held = append(f.held, e); len(f.held) > maxHeld {
		f.fail(snapshotLate, 0)
	}
}

// dependents returns the subscriptions that hear nothing without the feed.
func (f *reading) dependents() []*subscription {
	return slices.DeleteFunc(f.watch.members(), func(s *subscription) bool { return f.watch.typ.Published && s.last.Time != waitingTime })
}

// fail ends the dependents that are at least of a given age.
func (f *reading) fail(cause abortCause, age time.Duration) {
	for _, s := range f.dependents() {
		if time.Since(s.started) >= age {
			s.abort(cause)
		}
	}
	if len(f.dependents()) == 0 {
		f.watch.stopReading()
	}
}
