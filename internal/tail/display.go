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

// Display shows events on one stream, and what is going on on another.
type Display struct {
	Events, Notes io.Writer
	Table         bool // and not JSON lines
	Redraw        bool // Notes is a terminal

	headed   bool
	bar      string // the progress that is on the screen
	reported time.Time
}

func (d *Display) event(typ Type, event json.RawMessage) error {
	line := d.format(typ, event)
	if d.bar != "" {
		fmt.Fprint(d.Notes, clearLine)
		defer fmt.Fprint(d.Notes, d.bar)
	}
	if _, err := io.WriteString(d.Events, line); err != nil {
		return fmt.Errorf("%w: %w", errOutput, err)
	}
	return nil
}

// tables has the heading and the rows of each type.
var tables = map[Type]struct {
	heading string
	row     func(json.RawMessage) string
}{
	Logs:          {fmt.Sprintf(logFormat, "TIME", "BLOCK", "INDEX", "ADDRESS", "EVENT"), logRow},
	TopicMessages: {fmt.Sprintf(messageFormat, "TIME", "SEQUENCE", "PAYER", "MESSAGE"), messageRow},
	Transactions:  {fmt.Sprintf(transactionFormat, "TIME", "TYPE", "RESULT", "PAYER", "TRANSFERS"), transactionRow},
}

func (d *Display) format(typ Type, event json.RawMessage) string {
	switch {
	case !d.Table:
		return jsonLine(event)
	case d.headed:
		return tables[typ].row(event)
	}
	d.headed = true
	return tables[typ].heading + tables[typ].row(event)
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
