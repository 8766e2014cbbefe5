package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// row is one figure.
type row struct{ figure, relay, peer, ratio, target, verdict string }

// unit is the format of a figure.
type unit string

const (
	fineMicros unit = "%.2f µs"
	micros     unit = "%.1f µs"
	millis     unit = "%.0f ms"
	kibibytes  unit = "%.1f KiB"
	mebibytes  unit = "%.0f MiB"
	number     unit = "%.0f"
	perSecond  unit = "%.1f/s"
)

func (u unit) of(value float64) string { return fmt.Sprintf(string(u), value) }

// against compares the relay with a peer, which should cost factor times as much. The
// factor 0 sets no target.
func against(peer contender, figure string, u unit, ours, theirs, factor float64) row {
	r := row{figure: figure, relay: u.of(ours), peer: peer.name + " " + u.of(theirs), ratio: fmt.Sprintf("%.3g× less", theirs/ours)}
	if ours > theirs {
		r.ratio = fmt.Sprintf("%.3g× more", ours/theirs)
	}
	switch factor {
	case 0:
		return r
	case 1:
		r.target = "level"
	default:
		r.target = fmt.Sprintf("%g× less", factor)
	}
	r.verdict = verdict(theirs/ours >= factor)
	return r
}

// growth compares the relay with itself.
func growth(figure string, u unit, from, to, factor float64) row {
	return row{
		figure, u.of(from) + " → " + u.of(to), "", fmt.Sprintf("%.2f×", to/from),
		fmt.Sprintf("≤ %g×", factor), verdict(to/from <= factor),
	}
}

// share compares the relay with itself, where it should keep one part in so many.
func share(figure string, u unit, from, to float64, parts int) row {
	return row{
		figure, u.of(from) + " → " + u.of(to), "", fmt.Sprintf("%.2f×", to/from),
		fmt.Sprintf("≥ 1/%d", parts), verdict(to*float64(parts) >= from),
	}
}

func atMost(figure string, u unit, value, limit float64) row {
	return noted(figure, u, value).within(u, value, limit)
}

// within adds a limit on the relay's own figure to a comparison.
func (r row) within(u unit, value, limit float64) row {
	r.target, r.verdict = "≤ "+u.of(limit), verdict(value <= limit)
	return r
}

func atLeast(figure string, u unit, value, least float64) row {
	return row{figure: figure, relay: u.of(value), target: "≥ " + u.of(least), verdict: verdict(value >= least)}
}

func noted(figure string, u unit, value float64) row { return row{figure: figure, relay: u.of(value)} }

// failed is the verdict on a run that broke a promise, or could not be made.
const failed = "FAILED"

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "MISSED"
}

// table prints as Markdown.
type table [][]string

func (t *table) add(load string, rows []row) {
	for _, r := range rows {
		*t = append(*t, []string{load, r.figure, r.relay, r.peer, r.ratio, r.target, r.verdict})
	}
}

func (t table) String() string {
	header := []string{"Load", "Figure", "subrelay", "Peer", "Ratio", "Target", "Result"}
	lines := slices.Concat(table{header, slices.Repeat([]string{"---"}, len(header))}, t)
	widths := make([]int, len(header))
	for _, cells := range lines {
		for i, cell := range cells {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	var text strings.Builder
	for _, cells := range lines {
		for i, cell := range cells {
			fmt.Fprintf(&text, "| %-*s ", widths[i], cell)
		}
		text.WriteString("|\n")
	}
	return text.String()
}

// percentile returns the least value that p percent of them do not exceed.
func percentile[T cmp.Ordered](values []T, p int) T {
	return slices.Sorted(slices.Values(values))[(len(values)*p+99)/100-1]
}

// median returns the median of one field of some samples.
func median[T any](samples []T, field func(T) float64) float64 {
	values := make([]float64, len(samples))
	for i, sample := range samples {
		values[i] = field(sample)
	}
	return percentile(values, 50)
}
