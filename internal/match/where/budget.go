package where

import (
	"io"
	"unicode/utf8"
)

// Budget pays for work before it is done. A step is 10 to 20 ns.
type Budget interface {
	// Spend reports whether so many more steps may be taken. Once it has said
	// no, it must keep saying so.
	Spend(steps int) bool
}

// The prices of work.
const (
	stepsPerTest   = 5  // of one operator on one value
	stepsPerWord   = 4  // for each byte of a text that is split into words
	stepsPerLookup = 2  // in an index
	stepsPerStab   = 40 // of its ranges
	bytesPerStep   = 4  // of a text that is scanned
)

func scanning(text string) int { return len(text) / bytesPerStep }

// converting is the price of turning hex into decimal, which is not linear.
func converting(hex string) int { return len(hex) * (1 + len(hex)/8192) }

type unlimited struct{}

func (unlimited) Spend(int) bool { return true }

// paidText gives a regular expression a text at a price for each character, so
// that one which can tell from the start pays for no more. It ends early if the
// budget does.
type paidText struct {
	rest   string
	price  int
	budget Budget
}

// ReadRune implements [io.RuneReader].
func (t *paidText) ReadRune() (rune, int, error) {
	if t.rest == "" || !t.budget.Spend(t.price) {
		return 0, 0, io.EOF
	}
	r, size := utf8.DecodeRuneInString(t.rest)
	t.rest = t.rest[size:]
	return r, size, nil
}
