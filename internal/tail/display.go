package tail

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode"

	"subrelay/internal/eth"
)

const (
	rowFormat   = "%-8v  %9v  %5v  %-13v  %v\n"
	maxValue    = 80 // characters of one argument
	barWidth    = 30
	clearLine   = "\r\x1b[K"
	progressGap = 2 * time.Second // between lines, where one cannot be redrawn
)

var errOutput = errors.New("cannot write the output")

// Display shows logs on one stream, and what is going on on another.
type Display struct {
	Logs, Notes io.Writer
	Table       bool // and not JSON lines
	Redraw      bool // Notes is a terminal

	headed   bool
	bar      string // the progress that is on the screen
	reported time.Time
}

func (d *Display) log(log json.RawMessage) error {
	line := string(log) + "\n"
	if d.Table {
		if line = row(log); !d.headed {
			line, d.headed = fmt.Sprintf(rowFormat, "TIME", "BLOCK", "INDEX", "ADDRESS", "EVENT")+line, true
		}
	}
	if d.bar != "" {
		fmt.Fprint(d.Notes, clearLine)
		defer fmt.Fprint(d.Notes, d.bar)
	}
	if _, err := io.WriteString(d.Logs, line); err != nil {
		return fmt.Errorf("%w: %w", errOutput, err)
	}
	return nil
}

func (d *Display) note(text string) {
	d.endProgress()
	fmt.Fprintln(d.Notes, printable(text))
}

func (d *Display) progress(share float64) {
	share = min(max(share, 0), 1)
	if d.Redraw {
		d.bar = fmt.Sprintf("replaying [%-*s] %3.0f%%", barWidth, strings.Repeat("=", int(share*barWidth)), 100*share)
		fmt.Fprint(d.Notes, clearLine, d.bar)
	} else if time.Since(d.reported) >= progressGap {
		d.reported = time.Now()
		d.note(fmt.Sprintf("replaying: %.0f%%", 100*share))
	}
}

func (d *Display) endProgress() {
	if d.bar != "" {
		fmt.Fprint(d.Notes, clearLine)
		d.bar = ""
	}
}

func row(encoded json.RawMessage) string {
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
			what = append(what, fmt.Sprint(name, "=", brief(strings.Trim(string(value), `"`))))
		}
	}
	at := time.Unix(int64(log.BlockTimestamp), 0).Format(time.TimeOnly)
	return fmt.Sprintf(rowFormat, at, uint64(log.BlockNumber), uint64(log.LogIndex), brief(log.Address.String()), printable(strings.Join(what, " ")))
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
