package mirror

import (
	"strings"
	"time"
)

// A block lasts about two seconds.
const (
	longBlock   = time.Minute    // a longer one does not end in the future
	absurdBlock = 24 * time.Hour // none is longer
)

// blockRow is a block as it is decoded. A time that is unreadable is 0.
type blockRow struct {
	Block
	flaws
	Number *uint64 `json:"number"` // nil if it is unreadable
	Name   string  `json:"name"`   // of its file

	identity rowID // set before anything is mended
}

func (r *blockRow) id() rowID { return r.identity }

func (r *blockRow) valid() bool {
	return r.Number != nil || len(r.Hash) > 0 || r.Timestamp.To != 0
}

func (r *blockRow) inspect(c *Client, req request) {
	r.identity = identify(r.Hash.Hash(), r.Name, r.Timestamp)
	r.checkOptional("number", &r.Number, maxQuantity)
	r.require("number", r.Number != nil)
	r.checkHash("hash", &r.Hash)
	r.require("hash", len(r.Hash) > 0)
	r.checkHash("previous_hash", &r.PreviousHash)
	r.require("previous_hash", r.PreviousHash != nil)
	r.checkQuantity("count", &r.Count)
	r.checkQuantity("size", &r.Size)
	r.checkQuantity("gas_used", &r.GasUsed)
	r.checkName("hapi_version", &r.HAPIVersion)
	r.require("timestamp", r.Timestamp.From != 0 && r.Timestamp.To != 0)
	if r.timesDisagree() {
		r.note("timestamp", r.Timestamp)
	}
	c.report(req.route, r)
}

// timesDisagree reports whether the block's times cannot both be right.
func (r *blockRow) timesDisagree() bool {
	from, to := r.Timestamp.From, r.Timestamp.To
	if from == 0 {
		from = min(r.named(), to)
	}
	length := to.Sub(from)
	inFuture := to.Sub(Timestamp(time.Now().UnixNano())) > longBlock
	return from != 0 && to != 0 && (length < 0 || length > absurdBlock || (inFuture && (length > longBlock || r.nameDenies())))
}

// named returns the time in the name of the block's record file, which is its
// start. It is 0 for a name without one, as those of block streams are.
func (r *blockRow) named() Timestamp {
	text, _, _ := strings.Cut(r.Name, "Z")
	t, err := time.Parse("2006-01-02T15:04:05", strings.ReplaceAll(text, "_", ":"))
	if err != nil || t.Year() < 1970 || t.Year() > 2200 {
		return 0
	}
	return Timestamp(t.UnixNano())
}

// nameDenies reports whether the block's name gives another start than it has.
func (r *blockRow) nameDenies() bool {
	named := r.named()
	return named != 0 && named.Sub(r.Timestamp.From).Abs() > time.Second
}

// needsNeighbours reports whether the blocks beside r may know better than r.
func (r *blockRow) needsNeighbours() bool {
	return r.has("number") || r.has("timestamp") || r.has("hash") || r.has("previous_hash") || r.has("row")
}

// block returns the block, if its place in the chain is known.
func (r *blockRow) block() (b Block, placed bool) {
	if r.Number == nil || r.Timestamp.From == 0 || r.Timestamp.From > r.Timestamp.To {
		return b, false
	}
	b = r.Block
	b.Number = *r.Number
	return b, true
}
