package match

import (
	"encoding/json"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match/where"
)

// Candidate is an event while it is being matched. It keeps what is worked out
// for one group, which the next may well need too.
type Candidate struct {
	*event.Event

	// At is when it happened, if its position is not a time.
	At time.Time

	plain Form
	forms map[string]*Form
	cost  cost // of the group that has its turn
}

// Try returns what render makes of the candidate, or [ErrTooCostly]. The payer
// is nil outside a source's lock, where the work delays nobody else.
func (c *Candidate) Try(payer Payer, render func(*Candidate) []byte) ([]byte, error) {
	c.cost = cost{payer: payer, at: c.At}
	if c.At.IsZero() {
		c.cost.at = c.Position.Time.Time()
	}
	result := render(c)
	if c.cost.exhausted {
		return nil, ErrTooCostly
	}
	return result, nil
}

// Spend counts some steps of rendering, and reports whether it may go on.
func (c *Candidate) Spend(steps int) bool { return c.cost.Spend(steps) }

// Form is one way in which clients get an event.
type Form struct {
	json     []byte
	document *where.Document
	cost     *cost
}

// AsIs returns the event with nothing added.
func (c *Candidate) AsIs() *Form {
	c.plain.json, c.plain.cost = c.JSON(), &c.cost
	return &c.plain
}

// FormOf returns a form that no other group shares.
func (c *Candidate) FormOf(encoded []byte) *Form { return &Form{json: encoded, cost: &c.cost} }

// As returns the form with the given name, or nil if encode does.
func (c *Candidate) As(name string, encode func() []byte) *Form {
	f, known := c.forms[name]
	if !known {
		if encoded := encode(); encoded != nil {
			f = c.FormOf(encoded)
		}
		if c.forms == nil {
			c.forms = map[string]*Form{}
		}
		c.forms[name] = f
	}
	return f
}

// Meeting returns the form's JSON if there is a form and it meets the condition.
func (f *Form) Meeting(condition *where.Condition) []byte {
	if f == nil {
		return nil
	}
	if condition == nil {
		return f.json
	}
	if f.document == nil && f.cost.Spend(len(f.json)/BytesPerStep) {
		f.document = where.NewDocument(f.json)
	}
	if f.document == nil || !condition.MatchWithin(f.document, f.cost) || f.cost.exhausted {
		return nil
	}
	return f.json
}

// ParseWhere reads the param that every type takes.
func ParseWhere(raw json.RawMessage) (*where.Condition, error) {
	var params struct{ Where json.RawMessage }
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	return where.Compile(params.Where)
}
