package mirror

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

const (
	maxExcerpt = 40 // bytes of an unreadable value that are logged

	// maxQuantity is the largest number that JavaScript holds exactly. Sums of
	// a block's gas stay far from overflow too.
	maxQuantity = 1 << 53

	maxTransactionIndex = 1 << 20
)

// flaw is a field that could not be read as it was.
type flaw struct {
	field   string // a name from this package, never from the answer
	excerpt string
}

// flaws is embedded in each row as it is decoded. Its methods clear the values
// that are well formed but would harm a caller.
type flaws struct{ found []flaw }

func (f *flaws) noted() *flaws { return f }

func (f *flaws) has(field string) bool {
	return slices.ContainsFunc(f.found, func(found flaw) bool { return found.field == field })
}

// note records a field's first flaw. The field "" stands for the whole row.
func (f *flaws) note(field string, value any) {
	if field = cmp.Or(field, "row"); !f.has(field) && !f.has("row") {
		excerpt := fmt.Sprint(value)
		f.found = append(f.found, flaw{field, strings.Clone(excerpt[:min(len(excerpt), maxExcerpt)])})
	}
}

// require notes a field that no row should be without.
func (f *flaws) require(field string, present bool) {
	if !present {
		f.note(field, "")
	}
}

func (f *flaws) checkQuantity(field string, n *uint64) {
	if *n > maxQuantity {
		f.note(field, *n)
		*n = 0
	}
}

func (f *flaws) checkOptional(field string, n **uint64, limit uint64) {
	if *n != nil && **n > limit {
		f.note(field, **n)
		*n = nil
	}
}

// checkLength clears a value that is neither empty nor of one of the given lengths.
func (f *flaws) checkLength(field string, h *Hex, lengths ...int) {
	if len(*h) > 0 && !slices.Contains(lengths, len(*h)) {
		f.note(field, fmt.Sprintf("%#.20x", []byte(*h)))
		*h = nil
	}
}

func (f *flaws) checkHash(field string, h *Hex)    { f.checkLength(field, h, 32, 48) }
func (f *flaws) checkAddress(field string, h *Hex) { f.checkLength(field, h, 20) }

// checkWords clears those that are over 32 bytes. A shorter one has lost its leading zeros.
func (f *flaws) checkWords(field string, words []Hex) {
	for i := range words {
		if len(words[i]) > 32 {
			f.checkLength(field, &words[i])
		}
	}
}

func (f *flaws) checkID(field string, id *EntityID) {
	parts, wellFormed := 0, len(*id) <= 64
	for part := range strings.SplitSeq(string(*id), ".") {
		if parts++; wellFormed && *id != "" {
			_, err := strconv.ParseUint(part, 10, 63)
			wellFormed = err == nil
		}
	}
	if *id != "" && (!wellFormed || parts != 3) {
		f.note(field, *id)
		*id = ""
	}
}

// checkName clears what is too long for the name of a status, a type or a version.
func (f *flaws) checkName(field string, name *string) {
	if len(*name) > 128 {
		f.note(field, *name)
		*name = ""
	}
}
