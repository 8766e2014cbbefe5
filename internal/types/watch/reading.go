package watch

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/resource"
	"subrelay/poller"
)

// The bounds of the published changes that wait for a snapshot.
const (
	maxHeld     = 1000
	maxHeldSize = 16 << 20
)

// reading is a watch's feed. For a published type it ends with the snapshot,
// since the back end tells the rest.
type reading struct {
	watch *watch

	polling sync.Mutex // since a job that has been replaced may still be finishing
	reader  *resource.Reader

	// Guarded by the watches' lock.
	job   *poller.Job
	payer *tenant   // whose turns the job takes
	held  []*change // published since it began, which the snapshot may not have

	readerSize, heldSize int
}

func (w *watch) awaitSnapshot(m *member) {
	m.since = waiting
	if w.reading == nil {
		w.reading = &reading{watch: w, reader: w.typ.NewReader(w.target.ID)}
		w.reading.schedule(m.tenant)
		w.reading.job.Wake()
	}
}

func (w *watch) stopReading() {
	if w.reading != nil {
		w.reading.job.Stop()
		w.reading = nil
		w.recount()
	}
}

// Poll implements [poller.Feed].
func (f *reading) Poll(ctx context.Context) (more bool, err error) {
	f.polling.Lock()
	defer f.polling.Unlock()
	w, ws := f.watch, f.watch.all
	var found []*resource.Change
	err = ws.sources[w.typ.Source].Do(ctx, func() (err error) {
		found, err = f.reader.Poll(ctx)
		return err
	})
	var changes []*change
	for _, c := range found {
		changes = append(changes, prepare(w.typ, c, time.Now()))
	}
	var snapshot *change
	if len(changes) > 0 {
		snapshot = changes[len(changes)-1].outcome()
	}
	for _, c := range f.note(changes, snapshot, err) {
		ws.mu.Lock()
		r := round{change: c}
		r.offerAll(w)
		r.post()
		ws.mu.Unlock()
	}
	return false, err
}

// note takes the outcome of a poll, and returns the changes that are left to
// deliver. Whoever joins from now on has them in its snapshot.
func (f *reading) note(changes []*change, snapshot *change, err error) []*change {
	w := f.watch
	w.all.mu.Lock()
	defer w.all.mu.Unlock()
	if w.reading != f {
		return nil
	}
	for _, g := range w.groups {
		g.Series.Polled(1)
	}
	if err != nil {
		f.failed(err)
		return nil
	}
	if snapshot != nil && len(f.held) == 0 { // or else the back end has told of a later state
		w.snapshot = snapshot
	}
	f.readerSize = f.reader.Size()
	if w.typ.Published {
		w.stopReading()
	}
	w.recount()
	if len(changes) > 0 && changes[0].Event == resource.Snapshot {
		f.begin(changes[0])
		return nil
	}
	for _, c := range changes {
		w.all.number(c)
	}
	return changes
}

// begin gives those who wait their snapshot, and then the changes that were held.
func (f *reading) begin(snapshot *change) {
	r, byIP := round{change: snapshot}, map[*tenant][]*member{}
	for _, m := range f.watch.members() {
		if m.since == waiting {
			m.since = f.watch.all.last
			r.offer(m.group, []*member{m})
			byIP[m.tenant] = append(byIP[m.tenant], m)
		}
	}
	r.post()
	if len(f.held) > 0 {
		for t, members := range byIP {
			t.post(&letter{changes: f.held, members: members})
		}
	}
}

// hold keeps a published change for those who wait for a snapshot, if any do.
func (w *watch) hold(c *change) {
	if f := w.reading; f != nil {
		f.held, f.heldSize = append(f.held, c), f.heldSize+c.size()
		if len(f.held) > maxHeld || f.heldSize > maxHeldSize {
			f.fail(event.SnapshotLate, 0)
		}
	}
}

func (f *reading) failed(err error) {
	switch limit := f.watch.all.cfg.OutageLimit; {
	case errors.Is(err, resource.ErrTooLarge):
		f.fail(event.ResourceTooLarge, 0)
	case errors.Is(err, resource.ErrBadID):
		f.fail(event.IDRefused, 0)
	case limit > 0 && f.job.FailingFor() >= limit:
		f.fail(event.SourceDown, limit)
	}
}

// dependents returns the subscriptions that hear nothing without the feed.
func (f *reading) dependents() []*member {
	return slices.DeleteFunc(f.watch.members(), func(m *member) bool { return f.watch.typ.Published && m.since != waiting })
}

// fail ends the dependents that are at least of a given age.
func (f *reading) fail(cause event.Cause, age time.Duration) {
	abortAll(f.dependents(), cause, age)
	if len(f.dependents()) == 0 {
		f.watch.stopReading()
	}
}
