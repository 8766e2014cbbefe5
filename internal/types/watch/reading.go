package watch

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/match"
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
	held   []*match.Candidate // published since it began, which the snapshot may not have
}

func (w *watch) awaitSnapshot(m *member) {
	m.last = waitingTime
	if w.reading != nil {
		return
	}
	ws := w.all
	w.reading = &reading{watch: w, reader: w.typ.NewReader(w.target.ID)}
	w.reading.job = ws.cfg.Scheduler.AddBackground(w.reading, poller.Class{Name: "resources of " + w.typ.Source, Slots: pollsPerSource})
	w.reading.job.Every(max(w.typ.Interval, ws.cfg.PollInterval))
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
	w.all.mu.Lock()
	defer w.all.mu.Unlock()
	if w.reading != f {
		return false, nil
	}
	for _, g := range w.groups {
		g.Series.Polled(1)
	}
	switch limit := w.all.cfg.OutageLimit; {
	case err == nil:
		f.deliver(changes)
	case errors.Is(err, resource.ErrTooLarge):
		f.fail(event.ResourceTooLarge, 0)
	case errors.Is(err, resource.ErrBadID):
		f.fail(event.IDRefused, 0)
	case limit > 0 && f.job.FailingFor() >= limit:
		f.fail(event.SourceDown, limit)
	}
	return false, err
}

func (f *reading) deliver(changes []*resource.Change) {
	w := f.watch
	var candidates []*match.Candidate
	for _, change := range changes {
		candidates = append(candidates, w.candidateOf(change))
		if change.Event == resource.Snapshot {
			for _, m := range f.dependents() {
				m.last = 0
			}
		}
	}
	w.dispatch(append(candidates, f.held...)...)
	if w.typ.Published {
		w.stopReading()
	}
}

func (f *reading) hold(e *match.Candidate) {
	f.held = append(f.held, e)
	if len(f.held) > maxHeld {
		f.fail(event.SnapshotLate, 0)
	}
}

// dependents returns the subscriptions that hear nothing without the feed.
func (f *reading) dependents() []*member {
	return slices.DeleteFunc(f.watch.members(), func(m *member) bool { return f.watch.typ.Published && m.last != waitingTime })
}

// fail ends the dependents that are at least of a given age.
func (f *reading) fail(cause event.Cause, age time.Duration) {
	abortAll(f.dependents(), cause, age)
	if len(f.dependents()) == 0 {
		f.watch.stopReading()
	}
}
