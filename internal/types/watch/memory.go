package watch

import (
	"slices"

	"subrelay/internal/event"
)

// Heap bytes, beside those that a client or a source chooses.
const (
	watchSize   = 700
	readingSize = 900 // with its job
	groupSize   = 400 // with a family
	memberSize  = 150 // with its permit
	postingSize = 80  // of a family in the index, under one text
	changeSize  = 400
	letterSize  = 120
	addressSize = 40 // of a member in a letter, with its group's verdict
)

// size is the heap bytes that f points at, and those of its entries in an index.
func (f *filter) size() int {
	size := len(f.name.id) + f.view.Size() + f.condition.Size() + f.condition.IndexSize()
	for _, values := range f.view.Values() {
		size += postingSize * len(values)
	}
	return size
}

// roomFor returns the limit that keeps an IP from sharing a watch's state, if one does.
func (ws *Watches) roomFor(target Target, ip string) error {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	w, account := ws.watches[target], ws.cfg.Memory.Account(ip)
	if w == nil {
		return nil
	}
	err := w.share.Hold(account, 0)
	if err == nil {
		w.share.Release(account, 0)
	}
	return err
}

// recount counts what the watch keeps now, and aborts those who have no room for it.
func (w *watch) recount() {
	size := watchSize + len(w.target.ID)
	if w.snapshot != nil {
		size += w.snapshot.size()
	}
	if w.reading != nil {
		size += readingSize + w.reading.readerSize + w.reading.heldSize
	}
	if over := w.share.Resize(w.all.cfg.Memory, size); len(over) > 0 {
		abortAll(slices.DeleteFunc(w.members(), func(m *member) bool { return !over[m.tenant.ip] }), event.OutOfMemory, 0)
	}
}
