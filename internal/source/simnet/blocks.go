package simnet

import "time"

func (c *call) listBlocks() answer {
	numbers, ends := c.query.bounds("block.number"), c.query.bounds("timestamp")
	ends.low, ends.high = max(ends.low, int64(c.view.oldest)), min(ends.high, int64(c.view.head))
	rows := within(c.blocks, numbers.span, func(b *blockRow) int64 { return b.number })
	rows = within(rows, ends.span, func(b *blockRow) int64 { return int64(b.to) })
	rows, full := page(c.query, rows, func(b *blockRow) bool { return numbers.allows(b.number) && ends.allows(int64(b.to)) })
	next := ""
	if full {
		next = c.link(c.query.resume("block.number", rows[len(rows)-1].number, false))
	}
	return list("blocks", rows, c.renderBlock, next)
}

func (c *call) getBlock() answer {
	var b *blockRow
	if isHash(c.arg) {
		b = c.blockWithHash(c.arg)
	} else if number, ok := parseOperand("", c.arg); ok {
		b = c.block(number)
	} else {
		return invalid("hashOrNumber")
	}
	if b == nil || b.to < c.view.oldest || b.to > c.view.head {
		return notFound()
	}
	return found(c.renderBlock(b))
}

// blockWithHash finds a block by all 48 bytes of its hash or by the first 32.
func (c *chain) blockWithHash(hash string) *blockRow {
	hash = pad(hash, wordSize)
	if b := c.blockByHash[ethereumHash(hash)]; b != nil && b.hash[:len(hash)] == hash {
		return b
	}
	return nil
}

func (c *call) renderBlock(b *blockRow) object {
	o := object{
		"count":         b.count,
		"gas_used":      b.gasUsed,
		"hapi_version":  "0.68.0",
		"hash":          b.hash,
		"logs_bloom":    b.bloom,
		"name":          time.Unix(0, int64(b.from)).UTC().Format("2006-01-02T15_04_05.000000000Z") + ".rcd.gz",
		"number":        b.number,
		"previous_hash": b.parentHash,
		"size":          300 * max(b.count, 1),
		"timestamp":     object{"from": b.from.String(), "to": b.to.String()},
	}
	if c.view.lacksTotals(b) {
		return withNulls(o, "gas_used logs_bloom size")
	}
	return o
}
