package tail

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
)

const (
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
	line := d.format(log)
	if d.bar != "" {
		fmt.Fprint(d.Notes, clearLine)
		defer fmt.Fprint(d.Notes, d.bar)
	}
	if _, err := io.WriteString(d.Logs, line); err != nil {
		return fmt.Errorf("%w: %w", errOutput, err)
	}
	return nil
}

func (d *Display) format(log json.RawMessage) string {
	switch {
	case !d.Table:
		return jsonLine(log)
	case d.headed:
		return row(log)
	}
	d.headed = true
	return fmt.Sprintf(rowFormat, "TIME", "BLOCK", "INDEX", "ADDRESS", "EVENT") + row(log)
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
