package mirror

import (
	"bytes"
	"slices"
)

// neighbours is how many blocks on one side it takes to mend another: two that
// agree outweigh it.
const neighbours = 2

// inGoodOrder reports whether a run of blocks, oldest first, needs no mending.
func inGoodOrder(rows []blockRow) bool {
	for i := range rows {
		r := &rows[i]
		if r.needsNeighbours() {
			return false
		}
		if i == 0 {
			continue
		}
		before := &rows[i-1]
		if *r.Number <= *before.Number || r.Timestamp.From <= before.Timestamp.To || (r.childOf(before) && !r.follows(before)) {
			return false
		}
	}
	return true
}

// mendBlocks mends a run of blocks, oldest first, from each other.
func (c *Client) mendBlocks(route string, rows []blockRow) {
	mendNumbers(rows)
	dropWrongTimes(rows)
	fillTimes(rows)
	for i := range rows {
		r := &rows[i]
		if i > 0 && r.follows(&rows[i-1]) && len(r.PreviousHash) == 0 {
			r.PreviousHash = rows[i-1].Hash
		}
		if i+1 < len(rows) && rows[i+1].follows(r) && len(r.Hash) == 0 {
			r.Hash = rows[i+1].PreviousHash
		}
		c.report(route, r)
	}
}

// placed returns the blocks whose place is known. It leaves out a newest one
// that has no end, until there is another after it.
func placed(rows []blockRow) (blocks []Block) {
	for i := range rows {
		if block, ok := rows[i].block(); ok {
			blocks = append(blocks, block)
		}
	}
	return blocks
}

// follows reports whether r has the number after other's.
func (r *blockRow) follows(other *blockRow) bool {
	return r.Number != nil && other.Number != nil && *r.Number == *other.Number+1
}

// childOf reports whether r names other's hash as the previous one.
func (r *blockRow) childOf(other *blockRow) bool {
	return len(other.Hash) > 0 && bytes.Equal(r.PreviousHash, other.Hash)
}

func (r *blockRow) renumber(number uint64) {
	if r.Number != nil {
		r.note("number", *r.Number)
	}
	r.Number = &number
}

// mendNumbers trusts a number that fits with a neighbour's. A gap alone proves
// nothing, as a node can lack a block.
func mendNumbers(rows []blockRow) {
	trusted := make([]bool, len(rows))
	for i := 1; i < len(rows); i++ {
		if rows[i].follows(&rows[i-1]) {
			trusted[i-1], trusted[i] = true, true
		}
	}
	for i := 1; i < len(rows); i++ {
		r, before := &rows[i], &rows[i-1]
		if trusted[i] || before.Number == nil {
			continue
		}
		between := i+1 < len(rows) && rows[i+1].Number != nil && *rows[i+1].Number == *before.Number+2
		if between || (trusted[i-1] && (r.childOf(before) || (r.Number != nil && *r.Number <= *before.Number))) {
			r.renumber(*before.Number + 1)
			trusted[i] = true
		}
	}
	for i := len(rows) - 2; i >= 0; i-- {
		r, after := &rows[i], &rows[i+1]
		if trusted[i] || after.Number == nil || *after.Number == 0 {
			continue
		}
		if r.Number == nil || (trusted[i+1] && (after.childOf(r) || *r.Number >= *after.Number)) {
			r.renumber(*after.Number - 1)
			trusted[i] = trusted[i+1]
		}
	}
	for i := 1; i < len(rows); i++ {
		switch r, before := &rows[i], &rows[i-1]; {
		case before.Number == nil:
		case r.Number == nil:
			r.renumber(*before.Number + 1)
		case !trusted[i] && r.childOf(before) && !r.follows(before): // nothing says which is right
			r.note("number", *r.Number)
			r.Number = nil
		}
	}
}

// dropWrongTimes clears the times that contradict the block's other one, or its neighbours'.
func dropWrongTimes(rows []blockRow) {
	var earlier, previous Timestamp // the ends of the two blocks before
	for i := range rows {
		r := &rows[i]
		if r.timesDisagree() {
			r.dropOneTime(previous)
		}
		if i > 0 {
			rows[i-1].resolveOverlap(r, earlier)
			earlier = rows[i-1].Timestamp.To
		}
		previous = r.Timestamp.To
	}
}

// dropOneTime clears the less likely of two times that disagree, or both.
func (r *blockRow) dropOneTime(previousEnd Timestamp) {
	times := &r.Timestamp
	switch {
	case r.nameDenies():
		times.From = 0
		if r.timesDisagree() {
			times.To = 0
		}
	case r.named() != 0, times.To <= previousEnd:
		times.To = 0
	case times.From > times.To, times.From <= previousEnd:
		times.From = 0
	default:
		times.To = 0
	}
}

// resolveOverlap clears the times of r, or of the next block, that put the two
// out of order. The block before r ended at previousEnd, if that is not 0.
func (r *blockRow) resolveOverlap(next *blockRow, previousEnd Timestamp) {
	own, other := &r.Timestamp, &next.Timestamp
	end, start := max(own.From, own.To), other.From
	if start == 0 {
		start = other.To
	}
	if start == 0 || end < start {
		return
	}
	blameNext := other.From == 0 || next.nameDenies()
	if next.named() == 0 {
		blameNext = start <= previousEnd || (previousEnd == 0 && start <= own.From)
	}
	if blameNext {
		next.note("timestamp", *other)
		other.From = 0
		if other.To <= end {
			other.To = 0
		}
		return
	}
	r.note("timestamp", *own)
	own.To = 0
	if own.From >= start {
		own.From = 0
	}
}

// fillTimes stretches a block that lacks a time up to its neighbour.
func fillTimes(rows []blockRow) {
	for i := range rows {
		r := &rows[i]
		if r.Timestamp.From != 0 {
			continue
		}
		var previous Timestamp
		if i > 0 {
			previous = max(rows[i-1].Timestamp.From, rows[i-1].Timestamp.To)
		}
		switch named := r.named(); {
		case named > previous && (r.Timestamp.To == 0 || named <= r.Timestamp.To):
			r.Timestamp.From = named
		case previous != 0:
			r.Timestamp.From = previous + 1
		case r.Number != nil && *r.Number == 0:
			r.Timestamp.From = r.Timestamp.To
		}
	}
	for i, after := range slices.Backward(rows) {
		if i > 0 && rows[i-1].Timestamp.To == 0 && after.Timestamp.From != 0 {
			rows[i-1].Timestamp.To, rows[i-1].endGuessed = after.Timestamp.From-1, true
		}
	}
}
