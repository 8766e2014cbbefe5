package stream

import (
	"slices"
	"sort"
	"sync"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// A window is bounded by time, by memory and by the pieces that it is in.
const (
	windowMargin = time.Minute // beyond the settle window
	windowSize   = 16 << 20
	windowRuns   = 64
)

// window is the newest events of one kind, whoever read them.
type window struct {
	wholeBlocks bool // a batch must not end inside a block

	mu   sync.Mutex
	runs []run // in order, with gaps between them
	size int
}

// run is every event after one position and through another.
type run struct {
	after, reached event.Position
	events         []*event.Event
}

// read returns about a page of the events after a position, if it has them.
func (w *window) read(after event.Position) (event.Batch, bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	i := slices.IndexFunc(w.runs, func(r run) bool { return after.Before(r.reached) })
	if i < 0 || after.Before(w.runs[i].after) {
		return event.Batch{}, false
	}
	reached, events := w.runs[i].reached, w.runs[i].events
	events = events[event.UpTo(events, after):]
	n := min(len(events), mirror.PageSize)
	for w.wholeBlocks && n < len(events) && events[n].Block == events[n-1].Block {
		n++
	}
	if n < len(events) {
		reached = events[n-1].Position
	}
	return event.Batch{Events: slices.Clone(events[:n]), Reached: reached, Seen: reached.Time, More: true}, true
}

// readThrough returns the events after one position and through another, as far
// as it has them all, and where they end.
func (w *window) readThrough(after, through event.Position) (events []*event.Event, reached event.Position) {
	for after.Before(through) {
		batch, ok := w.read(after)
		if !ok {
			break
		}
		events, after = append(events, batch.Events[:event.UpTo(batch.Events, through)]...), batch.Reached
	}
	return events, after
}

// add keeps the batch that followed a position, joining the runs that it touches.
func (w *window) add(after event.Position, batch event.Batch) {
	if !after.Before(batch.Reached) {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	first := sort.Search(len(w.runs), func(i int) bool { return !w.runs[i].reached.Before(after) })
	joined, last := run{after: after, reached: after}, first
	if first < len(w.runs) && !after.Before(w.runs[first].after) {
		joined, last = w.runs[first], first+1
	}
	for ; last < len(w.runs) && !batch.Reached.Before(w.runs[last].after); last++ {
		w.extend(&joined, batch.Events, w.runs[last].after)
		joined.events, joined.reached = append(joined.events, w.runs[last].events...), w.runs[last].reached
	}
	w.extend(&joined, batch.Events, batch.Reached)
	w.runs = slices.Replace(w.runs, first, last, joined)

	w.shrink()
}

// repair adds events that the runs around them were read without.
func (w *window) repair(events []*event.Event) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for i := range w.runs {
		r := &w.runs[i]
		for _, e := range events[event.UpTo(events, r.after):event.UpTo(events, r.reached)] {
			if n := event.UpTo(r.events, e.Position); n == 0 || r.events[n-1].Position != e.Position {
				r.events = slices.Insert(r.events, n, e)
				w.size += e.Size()
			}
		}
	}
	w.shrink()
}

func (w *window) shrink() {
	for w.size > windowSize || len(w.runs) > windowRuns {
		if oldest := w.runs[0]; len(w.runs) > windowRuns || len(oldest.events) == 0 {
			w.drop(oldest.reached)
		} else {
			w.drop(oldest.events[0].Position)
		}
	}
}

// extend takes r on to a position, with those of the events that lie between.
func (w *window) extend(r *run, events []*event.Event, to event.Position) {
	if r.reached.Before(to) {
		for _, e := range events[event.UpTo(events, r.reached):event.UpTo(events, to)] {
			r.events = append(r.events, e)
			w.size += e.Size()
		}
		r.reached = to
	}
}

// forget drops all up to a time.
func (w *window) forget(t event.Timestamp) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.drop(event.End(t))
}

func (w *window) drop(through event.Position) {
	for len(w.runs) > 0 {
		r := &w.runs[0]
		n := event.UpTo(r.events, through)
		for _, e := range r.events[:n] {
			w.size -= e.Size()
		}
		clear(r.events[:n])
		r.after, r.events = event.Later(r.after, through), r.events[n:]
		if through.Before(r.reached) {
			return
		}
		w.runs = slices.Delete(w.runs, 0, 1)
	}
}
