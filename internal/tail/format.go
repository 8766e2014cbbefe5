package tail

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf16"

	"subrelay/internal/eth"
)

const (
	logFormat = "%-15v  %9v  %5v  %-13v  %v\n"
	maxValue  = 80 // characters of one argument
)

// jsonLine returns the same value on one line. It escapes all that is not
// printable, since JSON allows some control codes and a pipe may end on a screen.
func jsonLine(event json.RawMessage) string {
	var compact bytes.Buffer
	_ = json.Compact(&compact, event) // it has been decoded once
	var line strings.Builder
	for _, r := range compact.String() {
		if unicode.IsPrint(r) {
			line.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&line, `\u%04x`, unit)
		}
	}
	return line.String() + "\n"
}

func logRow(encoded json.RawMessage) string {
	var log struct {
		eth.Log
		Event string
		Args  json.RawMessage
	}
	_ = json.Unmarshal(encoded, &log) // what is missing shows as zero
	what := []string{log.Event}
	if log.Event == "" {
		what = what[:0]
		for _, topic := range log.Topics {
			what = append(what, brief(topic.String()))
		}
		what = append(what, fmt.Sprintf("+%d bytes", len(log.Data)))
	}
	// Token by token, so that the arguments keep their order.
	args := json.NewDecoder(bytes.NewReader(log.Args))
	for _, err := args.Token(); err == nil && args.More(); {
		var value json.RawMessage
		name, _ := args.Token()
		if err = args.Decode(&value); err == nil {
			what = append(what, fmt.Sprint(name, "=", brief(unquoted(value))))
		}
	}
	at := time.Unix(int64(log.BlockTimestamp), 0).Format(time.Stamp)
	return fmt.Sprintf(logFormat, at, uint64(log.BlockNumber), uint64(log.LogIndex), brief(log.Address.String()), printable(strings.Join(what, " ")))
}

// unquoted returns a string's text, and any other value as JSON.
func unquoted(value json.RawMessage) (text string) {
	if json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return text
}

// brief shortens hex to its ends, and other text to its start.
func brief(text string) string {
	runes := []rune(text)
	switch {
	case strings.HasPrefix(text, "0x") && len(runes) > 13:
		return string(runes[:8]) + "…" + string(runes[len(runes)-4:])
	case len(runes) > maxValue:
		return string(runes[:maxValue]) + "…"
	}
	return text
}

// printable keeps what anyone can put on the chain from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}
