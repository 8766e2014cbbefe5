package where

import (
	"cmp"
	"fmt"
	"math/big"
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
	n, ok := new(big.Int).SetString(text[2:], 16)
	if !ok {
		return number{}, false
	}
	return parseDecimal(n.String(), false)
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
	return fmt.Sprintf("%s%se%d", sign, cmp.Or(n.digits, "0"), n.exponent-int64(len(n.digits)))
}

func isDigits(text string) bool { return text != "" && strings.TrimLeft(text, "0123456789") == "" }

func isHex(text string) bool {
	return len(text) >= 2 && strings.EqualFold(text[:2], "0x") && strings.TrimLeft(text[2:], "0123456789abcdefABCDEF") == ""
}
