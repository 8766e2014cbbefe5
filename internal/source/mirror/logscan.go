package mirror

import (
	"bytes"
	"math"

	"subrelay/internal/eth"
)

// logScanner reads a page of logs. Every live log comes this way, and a general decoder
// takes twice as long, mostly to allocate each field.
type logScanner struct {
	scanner
	bytes   pile[byte]
	topics  pile[Hex]
	numbers pile[uint64]
	indexes pile[int32]
}

// scan reports whether it has read the answer whole. It gives what encoding/json would.
func (l *logList) scan(body []byte) bool {
	s, got := logScanner{scanner: scanner{rest: bytes.TrimRight(body, "\n")}}, logList{}
	for range s.items("{", "}") {
		switch name := string(s.name()); {
		case name == "logs" && got.Logs == nil:
			got.Logs = s.rows()
		case name == "links":
			if s.expect(`{"next":`); !s.skip("null") {
				got.Links.Next = string(s.text())
			}
			s.expect("}")
		default:
			s.fail()
		}
	}
	if s.failed || len(s.rest) > 0 {
		return false
	}
	*l = got
	return true
}

func (s *logScanner) rows() []logRow {
	const usualRow = 1000 // bytes
	rows := make([]logRow, 0, min(len(s.rest)/usualRow+1, PageSize))
	for i := range s.items("[", "]") {
		rows = append(rows, logRow{})
		if s.row(&rows[i]); i == PageSize {
			s.fail()
		}
	}
	return rows
}

func (s *logScanner) row(r *logRow) {
	for range s.items("{", "}") {
		switch string(s.name()) {
		case "address":
			r.Address = s.hex(s.bytes.take)
		case "block_hash":
			r.BlockHash = s.hex(s.bytes.take)
		case "transaction_hash":
			r.TransactionHash = s.hex(s.bytes.take)
		case "topics":
			r.Topics = s.topics.take(eth.MaxTopics)[:0]
			for range s.items("[", "]") {
				r.Topics = append(r.Topics, s.hex(s.bytes.take))
			}
		case "data": // which outlives the page, and so must not keep a pile alive
			r.Data = s.hex(func(n int) []byte { return make([]byte, n) })
		case "block_number":
			r.BlockNumber = s.optional()
		case "transaction_index":
			r.TransactionIndex = s.optional()
		case "index":
			r.Index = &s.indexes.take(1)[0]
			*r.Index = int32(s.numberUpTo(math.MaxInt32))
		case "contract_id":
			if !s.skip("null") {
				r.ContractID = EntityID(s.text())
			}
		case "timestamp":
			if r.Timestamp.UnmarshalText(s.text()) != nil {
				s.fail()
			}
		default:
			s.skipScalar()
		}
	}
}

func (s *logScanner) optional() *uint64 {
	if s.skip("null") {
		return nil
	}
	n := &s.numbers.take(1)[0]
	*n = s.numberUpTo(maxQuantity)
	return n
}

// pile hands out short slices of longer ones, so that they take few allocations.
type pile[T any] struct {
	free []T
	last int // the length of the last array
}

func (p *pile[T]) take(n int) []T {
	if p.free == nil || n > len(p.free) {
		p.last = min(2*p.last+n, 64*n+64)
		p.free = make([]T, p.last)
	}
	taken := p.free[:n:n]
	p.free = p.free[n:]
	return taken
}
