package where

import (
	"cmp"
	"math/big"
	"math/bits"
	"strconv"
	"strings"
)

// number is sign × 0.digits × 10^exponent, with no zero at either end of the
// digits. Equal numbers are thus equal structs, and 1e999999999 is no larger in
// memory than 1.
type number struct {
	sign     int
	digits   string
	exponent int64
}

// parseDecimal reads a decimal. Only a JSON number may have an exponent: the
// text "1e5" is more likely a name than a number.
func parseDecimal(text string, isLiteral bool) (n number, ok bool) {
	if i := strings.IndexAny(text, "eE"); i >= 0 && isLiteral {
		exponent, err := strconv.ParseInt(text[i+1:], 10, 32)
		if err != nil {
			return n, false
		}
		text, n.exponent = text[:i], exponent
	}
	text, negative := strings.CutPrefix(text, "-")
	whole, fraction, hasPoint := strings.Cut(text, ".")
	if !isDigits(whole) || (hasPoint && !isDigits(fraction)) {
		return number{}, false
	}
	digits := strings.TrimLeft(whole+fraction, "0")
	if digits == "" {
		return number{}, true
	}
	n.sign, n.digits = 1, strings.TrimRight(digits, "0")
	n.exponent += int64(len(digits) - len(fraction))
	if negative {
		n.sign = -1
	}
	return n, true
}

// parseHex reads what [isHex] admits. A bare "0x" is no number.
func parseHex(text string) (number, bool) {
	digits := strings.TrimLeft(text[2:], "0")
	switch {
	case len(text) == 2:
		return number{}, false
	case len(digits) <= wordDigits:
		return parseDecimal(decimalOfWord(digits), false)
	}
	n, _ := new(big.Int).SetString(digits, 16) // they are all hex
	return parseDecimal(n.String(), false)
}

// wordDigits is how many hex digits the EVM's word has.
const wordDigits = 64

// decimalOfWord converts hex with one allocation, where math/big takes several. Every address and
// topic that a condition looks at comes this way.
func decimalOfWord(digits string) string {
	const limbDigits, chunk, chunkDigits = 16, 1e19, 19
	var limbs [wordDigits / limbDigits]uint64 // lowest first
	for i := 0; digits != ""; i++ {
		cut := max(0, len(digits)-limbDigits)
		limbs[i], _ = strconv.ParseUint(digits[cut:], 16, 64) // they are all hex
		digits = digits[:cut]
	}
	var decimal [5 * chunkDigits]byte
	at := len(decimal)
	for more := true; more; more = limbs != [len(limbs)]uint64{} {
		var rest uint64
		for i := len(limbs) - 1; i >= 0; i-- {
			limbs[i], rest = bits.Div64(rest, limbs[i], chunk)
		}
		for range chunkDigits {
			at--
			decimal[at], rest = '0'+byte(rest%10), rest/10
		}
	}
	return string(decimal[at:])
}

func (n number) compare(other number) int {
	return cmp.Or(
		cmp.Compare(n.sign, other.sign),
		n.sign*cmp.Compare(n.exponent, other.exponent),
		n.sign*strings.Compare(n.digits, other.digits),
	)
}

// String returns the number in a normal form.
func (n number) String() string {
	sign := ""
	if n.sign < 0 {
		sign = "-"
	}
	return sign + cmp.Or(n.digits, "0") + "e" + strconv.FormatInt(n.exponent-int64(len(n.digits)), 10)
}

func isDigits(text string) bool { return text != "" && strings.TrimLeft(text, "0123456789") == "" }

func isHex(text string) bool {
	if len(text) < 2 || text[0] != '0' || text[1] != 'x' && text[1] != 'X' {
		return false
	}
	for i := 2; i < len(text); i++ {
		if c := text[i]; c-'0' > 9 && (c|0x20)-'a' > 'f'-'a' {
			return false
		}
	}
	return true
}
