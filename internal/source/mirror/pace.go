package mirror

import (
	"cmp"
	"math"
	"slices"
	"time"

	"subrelay/internal/event"
)

const (
	// sparse is how much of the chain a page covers, at least, where a list is never read side by side.
	sparse = 5 * time.Minute

	pagesInPace = 32
)

// extent is what a page covers.
type extent struct {
	first, reached Position
	rows, size     int
	full           bool
}

// pace is how quickly a list's pages have been filling.
type pace struct {
	reached Position // by the last page, if that was full
	streak  int      // about how many have been full in a row
	size    int      // of the last of those, in bytes
	recent  []sample
}

type sample struct {
	rows   int
	length time.Duration
}

// note takes the page that followed a position.
func (p *pace) note(after Position, page extent) {
	if !page.full {
		if p.reached = (Position{}); page.rows > 0 {
			p.streak /= 2 // at the head, the next block may be as busy
		}
		return
	}
	if after != p.reached { // the time before its first row may have been idle
		after = page.first
	}
	p.reached, p.streak, p.size = page.reached, min(p.streak+2*page.rows/PageSize, 4*maxWidth), page.size
	p.recent = append(p.recent[max(0, len(p.recent)+1-pagesInPace):], sample{page.rows, page.reached.Time.Sub(after.Time)})
}

// wasted notes that a guess found a page which another had found already.
func (p *pace) wasted() { p.streak = max(0, p.streak-2) }

func (p *pace) forget() { p.streak = 0 }

// stride is how far apart stretches start: in time, or by index where one time has whole pages.
type stride struct{ nanoseconds, indexes float64 }

// stride returns that for stretches of so many pages, unless the list is sparse.
func (p *pace) stride(pages int) (_ stride, dense bool) {
	if len(p.recent) < 3 {
		return stride{}, false
	}
	// Once there are enough the longest is left out, so that a rare lull does not count.
	samples := slices.SortedFunc(slices.Values(p.recent), func(a, b sample) int { return cmp.Compare(a.length, b.length) })
	var rows, length, squares float64
	for _, s := range samples[:min(len(samples), pagesInPace-1)] {
		rows, length, squares = rows+float64(s.rows), length+float64(s.length), squares+float64(s.length)*float64(s.length)
	}
	// A little short of whole pages, the last of which then reaches the next stretch.
	wanted := (float64(pages) - 0.3) * (PageSize - 1)
	if length == 0 {
		return stride{indexes: wanted}, true
	}
	// Where rows come in bursts, all starts within one lull would find the same page.
	perRow, lull := length/rows, squares/length
	return stride{nanoseconds: max(wanted*perRow, lull)}, PageSize*perRow < float64(sparse)
}

// from returns the position that is n strides on from another.
func (s stride) from(p Position, n float64) Position {
	if s.indexes > 0 {
		return Position{Time: p.Time, Index: int32(min(float64(p.Index)+n*s.indexes, math.MaxInt32/2))}
	}
	return event.End(p.Time + Timestamp(math.Ceil(n*s.nanoseconds)))
}
