package mirror

import (
	"cmp"
	"slices"
)

// A time can be readable and still wrong. Were it believed, the next page could start
// there, past rows that nobody has read. The order of an answer is what gives it away.

// maxHeldBack is the most rows that a page leaves to the next, which reads them again.
const maxHeldBack = 4

// contradicts reports whether the times of two rows cannot both be right, given that p
// came before q. Rows that are only shuffled are close, and their blocks and indexes say the same.
func (p place) contradicts(q place) bool {
	numbered := p.block != nil && q.block != nil && !p.noIndex && !q.noIndex
	return p.Time.Sub(q.Time) > farOutside ||
		p.Time > q.Time && numbered && cmp.Or(cmp.Compare(*p.block, *q.block), cmp.Compare(p.Index, q.Index)) < 0
}

// run is the rows in a row that have one time, as those of a transaction do.
type run []*place

func (r run) contradicts(next run) bool { return r[len(r)-1].contradicts(*next[0]) }

func (r run) doubt() {
	for _, p := range r {
		p.doubtTime()
	}
}

// markAstray doubts the times that the order of the rows contradicts. Unless the others show
// one to be early, it blames the later, since a cursor that falls short skips nothing.
func markAstray(places []place, after Timestamp) {
	if slices.IsSortedFunc(places, func(p, q place) int { return cmp.Compare(p.Time, q.Time) }) {
		return
	}
	runs := runsOf(places)
	early := make([]bool, len(runs))
	for i := range runs {
		early[i] = isEarly(runs, i)
	}
	var next run // the nearest that is believed
	for i, r := range slices.Backward(runs) {
		switch {
		case early[i], next != nil && r.contradicts(next):
			r.doubt()
		case r[0].Time >= after: // one of another page proves nothing
			next = r
		}
	}
}

func runsOf(places []place) (runs []run) {
	for i := range places {
		switch p, last := &places[i], len(runs)-1; {
		case p.Time == 0:
		case last >= 0 && runs[last][0].Time == p.Time:
			runs[last] = append(runs[last], p)
		default:
			runs = append(runs, run{p})
		}
	}
	return runs
}

// isEarly reports whether a run contradicts the one before, and a third sides with that one.
func isEarly(runs []run, i int) bool {
	switch {
	case i == 0 || !runs[i-1].contradicts(runs[i]):
		return false
	case i+1 < len(runs):
		return !runs[i-1].contradicts(runs[i+1])
	case i > 1:
		return runs[i-2].contradicts(runs[i])
	}
	return len(runs[i]) == 1 && len(runs[i-1]) > 1
}

// leapAtEnd returns how many of a full page's rows have its last time, if they are few and that
// is far after the time before. Only the rows that follow can tell whether it is astray.
func leapAtEnd(places []place) int {
	last := len(places) - 1
	for n := 1; n <= maxHeldBack; n++ {
		if gap := places[last].Time.Sub(places[last-n].Time); gap > farOutside {
			return n
		} else if gap > 0 {
			break
		}
	}
	return 0
}
