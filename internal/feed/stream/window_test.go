package stream

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// The model's chain has an event at some of the times from 1 to chainLength.
const chainLength, blockLength = 400, 7

func at(t int) event.Position { return event.End(event.Timestamp(t)) }

func logAt(t, dataSize int) *event.Event {
	return &event.Event{Position: at(t), Block: uint64(t / blockLength), Value: &eth.Log{Data: make([]byte, dataSize)}}
}

// windowModel knows for each time whether the window must hold it.
type windowModel struct {
	window
	chain []*event.Event
	held  [chainLength + 2]bool
}

func (m *windowModel) between(after, through event.Position) []*event.Event {
	return slices.DeleteFunc(slices.Clone(m.chain), func(e *event.Event) bool { return !after.Before(e.Position) || through.Before(e.Position) })
}

func (m *windowModel) addStretch(t *rapid.T) {
	after := rapid.IntRange(0, chainLength).Draw(t, "after")
	through := min(chainLength, after+rapid.IntRange(0, 150).Draw(t, "length"))
	m.add(at(after), event.Batch{Events: m.between(at(after), at(through)), Reached: at(through)})
	for i := after + 1; i <= through; i++ {
		m.held[i] = true
	}
}

func (m *windowModel) forgetOldest(t *rapid.T) {
	through := rapid.IntRange(0, chainLength).Draw(t, "through")
	m.forget(event.Timestamp(through))
	clear(m.held[:through+1])
}

// check reads from some time, and expects all that is held from there to the
// next gap, or a page of it.
func (m *windowModel) check(t *rapid.T) {
	after := rapid.IntRange(0, chainLength).Draw(t, "reader")
	end := after + slices.Index(m.held[after+1:], false)
	batch, ok := m.read(at(after))
	if ok != (end > after) {
		t.Fatalf("read after %d: %v, but the window holds through %d", after, ok, end)
	}
	if !ok {
		return
	}
	if want := m.between(at(after), batch.Reached); at(end).Before(batch.Reached) || !slices.Equal(batch.Events, want) {
		t.Fatalf("read %d events through %v; want %d, and nothing past %d", len(batch.Events), batch.Reached, len(want), end)
	}
	rest := m.between(batch.Reached, at(end))
	if n := len(batch.Events); batch.Reached != at(end) && (n < mirror.PageSize || n >= mirror.PageSize+blockLength) {
		t.Fatalf("stopped at %v with %d events, though it holds through %d", batch.Reached, n, end)
	} else if m.wholeBlocks && len(rest) > 0 && rest[0].Block == batch.Events[n-1].Block {
		t.Fatalf("stopped inside block %d", rest[0].Block)
	}
}

func (m *windowModel) checkSize(t *rapid.T) {
	want := 0
	for _, e := range m.chain {
		if m.held[e.Position.Time] {
			want += e.Size()
		}
	}
	if m.size != want {
		t.Fatalf("the size is %d, want %d", m.size, want)
	}
}

func TestWindowGivesExactlyWhatItWasGiven(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := &windowModel{window: window{wholeBlocks: rapid.Bool().Draw(t, "wholeBlocks")}}
		quietEvery := rapid.IntRange(1, 12).Draw(t, "quietEvery")
		for i := 1; i <= chainLength; i++ {
			if i%quietEvery != 0 {
				m.chain = append(m.chain, logAt(i, 0))
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"add": m.addStretch, "add more": m.addStretch, "forget": m.forgetOldest,
			"": func(t *rapid.T) { m.check(t); m.checkSize(t) },
		})
	})
}

func TestWindowDropsTheOldestToStayInBounds(t *testing.T) {
	const added = 100
	for name, c := range map[string]struct{ step, dataSize, kept int }{
		"memory": {1, 1 << 20, windowSize / logAt(0, 1<<20).Size()},
		"runs":   {2, 0, windowRuns},
	} {
		var w window
		for i := range added {
			after := i * c.step
			w.add(at(after), event.Batch{Events: []*event.Event{logAt(after+1, c.dataSize)}, Reached: at(after + 1)})
		}
		for i := range added {
			if _, ok := w.read(at(i * c.step)); ok != (i >= added-c.kept) {
				t.Errorf("%s: batch %d is kept: %v; want only the last %d", name, i, ok, c.kept)
			}
		}
	}
}
