package harness

import (
	"fmt"
	"strings"
)

// Hex returns a number as an Ethereum quantity.
func Hex[N int | int64 | uint64](n N) string { return fmt.Sprintf("%#x", n) }

// Quote returns a string that needs no escapes as JSON.
func Quote(s string) string { return `"` + s + `"` }

// Upper returns a hex string with its digits in upper case.
func Upper(hex string) string { return "0x" + strings.ToUpper(hex[2:]) }
