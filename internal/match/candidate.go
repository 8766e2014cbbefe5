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
	cost  cost           // of the group that has its turn
	taken map[string]int // of each IP's free steps

	documents [3]*where.Document // kept from event to event
	parsed    int                // how many of those are in use
}

// Reset makes c the candidate of another event, in the memory of the last.
func (c *Candidate) Reset(e *event.Event) {
	clear(c.forms)
	clear(c.taken)
	*c = Candidate{Event: e, forms: c.forms, taken: c.taken, documents: c.documents}
}

// parse returns a document that lasts until the next reset.
func (c *Candidate) parse(encoded []byte) *where.Document {
	if c.parsed == len(c.documents) {
		return where.NewDocument(encoded)
	}
	if c.parsed++; c.documents[c.parsed-1] == nil {
		c.documents[c.parsed-1] = new(where.Document)
	}
	c.documents[c.parsed-1].Reset(encoded)
	return c.documents[c.parsed-1]
}

// Try returns what render makes of the candidate, or [ErrTooCostly]. The payer
// may be nil.
func (c *Candidate) Try(payer Payer, render func(*Candidate) []byte) ([]byte, error) {
	c.cost = cost{payer: payer, at: c.At, covered: SmallSteps}
	if c.At.IsZero() {
		c.cost.at = c.Position.Time.Time()
	}
	result := render(c)
	if c.cost.exhausted {
		return nil, ErrTooCostly
	}
	return result, nil
}

// TryFree is Try within the steps that an IP has free on the event, and reports whether
// those were enough. A result that took no steps is free whatever the IP has left.
func (c *Candidate) TryFree(sponsor Sponsor, render func(*Candidate) []byte) (result []byte, ok bool) {
	c.cost = cost{sponsor: sponsor, taken: c.taken}
	if result = render(c); result == nil {
		c.cost.Spend(1)
	}
	c.takeFree()
	if c.cost.exhausted {
		return nil, false
	}
	return result, true
}

// sift searches with the document of a form, if there is a form. It has some steps
// beyond an IP's free ones, and reports whether those were enough.
func (c *Candidate) sift(sponsor Sponsor, granted int, form func(*Candidate) *Form, search func(*where.Document, where.Budget)) bool {
	if decodeAndParse := 2 * len(c.JSON()) / BytesPerStep; decodeAndParse > granted+c.FreeSteps(sponsor.IP()) {
		return false // and not later, since some steps are counted only once they are taken
	}
	c.cost = cost{sponsor: sponsor, taken: c.taken, granted: granted}
	if d := form(c).parsed(); d != nil {
		search(d, &c.cost)
	}
	c.takeFree()
	return !c.cost.exhausted
}

// takeFree counts the last try against its sponsor's free steps.
func (c *Candidate) takeFree() {
	if owed := c.cost.spent - c.cost.granted; owed > 0 {
		if c.taken == nil {
			c.taken = map[string]int{}
		}
		c.taken[c.cost.sponsor.IP()] += visitSteps + owed
	}
}

// FreeSteps returns how many an IP has left on the event.
func (c *Candidate) FreeSteps(ip string) int { return max(0, freeSteps-visitSteps-c.taken[ip]) }

// Steps returns how many the last try took.
func (c *Candidate) Steps() int { return c.cost.spent }

// Copied returns the size of the last try's result, unless that is the event's own
// JSON or an earlier try's result.
func (c *Candidate) Copied() int { return c.cost.copied }

// Spend counts some steps of rendering, and reports whether it may go on.
func (c *Candidate) Spend(steps int) bool { return c.cost.Spend(steps) }

// Form is one way in which clients get an event.
type Form struct {
	json     []byte
	document *where.Document
	of       *Candidate
	plain    bool // everybody shares it, so it is parsed at nobody's cost
	given    bool
}

// AsIs returns the event with nothing added.
func (c *Candidate) AsIs() *Form {
	c.plain.json, c.plain.of, c.plain.plain = c.JSON(), c, true
	return &c.plain
}

// FormOf returns a form that no other group shares.
func (c *Candidate) FormOf(encoded []byte) *Form {
	c.Spend(1 + len(encoded)/copiedPerStep)
	return &Form{json: encoded, of: c}
}

// As returns the form with the given name, or nil if encode does.
func (c *Candidate) As(name string, encode func() []byte) *Form {
	f, known := c.forms[name]
	if !known {
		if encoded := encode(); encoded != nil {
			f = &Form{json: encoded, of: c}
		}
		if c.forms == nil {
			c.forms = map[string]*Form{}
		}
		c.forms[name] = f
	}
	return f
}

// JSON returns nil if there is no form.
func (f *Form) JSON() []byte {
	if f == nil {
		return nil
	}
	return f.json
}

// Meeting returns the form's JSON if there is a form and it meets the condition.
func (f *Form) Meeting(condition *where.Condition) []byte {
	if f == nil || condition != nil && !f.meets(condition) {
		return nil
	}
	if !f.plain && !f.given && !f.of.cost.exhausted {
		f.given, f.of.cost.copied = true, len(f.json)
	}
	return f.json
}

func (f *Form) meets(condition *where.Condition) bool {
	d := f.parsed()
	return d != nil && condition.MatchWithin(d, &f.of.cost) && !f.of.cost.exhausted
}

// parsed returns nil if there is no form, or no steps to parse it with.
func (f *Form) parsed() *where.Document {
	if f == nil {
		return nil
	}
	if f.document == nil && (f.plain || f.of.cost.Spend(len(f.json)/BytesPerStep)) {
		f.document = f.of.parse(f.json)
	}
	return f.document
}

// ParseWhere reads the param that every type takes.
func ParseWhere(raw json.RawMessage) (*where.Condition, error) {
	var params struct{ Where json.RawMessage }
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	return where.Compile(params.Where)
}
