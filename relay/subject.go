package relay

import (
	"encoding/json"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match/where"
)

// subject is an event while it is being matched. It keeps what is worked out
// for one group, which the next may well need too.
type subject struct {
	*event.Event
	plain  form
	forms  map[string]*form
	effort effort // of the group that has its turn

	happened time.Time // of a resource's change, whose position is not a time
}

func (s *subject) time() time.Time {
	if s.happened.IsZero() {
		return time.Unix(0, int64(s.Position.Time))
	}
	return s.happened
}

// form is one way in which clients get an event.
type form struct {
	json     []byte
	document *where.Document
	effort   *effort
}

// asIs returns the event with nothing added.
func (s *subject) asIs() *form {
	s.plain.json, s.plain.effort = s.JSON(), &s.effort
	return &s.plain
}

// formOf returns a form that no other group shares.
func (s *subject) formOf(encoded []byte) *form { return &form{json: encoded, effort: &s.effort} }

// as returns the form with the given name, or nil if encode does.
func (s *subject) as(name string, encode func() []byte) *form {
	f, known := s.forms[name]
	if !known {
		if encoded := encode(); encoded != nil {
			f = s.formOf(encoded)
		}
		if s.forms == nil {
			s.forms = map[string]*form{}
		}
		s.forms[name] = f
	}
	return f
}

// meeting returns the form's JSON if there is a form and it meets the condition.
func (f *form) meeting(condition *where.Condition) []byte {
	if f == nil {
		return nil
	}
	if condition == nil {
		return f.json
	}
	if f.document == nil && f.effort.Spend(len(f.json)/bytesPerStep) {
		f.document = where.NewDocument(f.json)
	}
	if f.document == nil || !condition.MatchWithin(f.document, f.effort) || f.effort.exhausted {
		return nil
	}
	return f.json
}

// parseWhere reads the param that every type takes.
func parseWhere(raw json.RawMessage) (*where.Condition, error) {
	var params struct{ Where json.RawMessage }
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	return where.Compile(params.Where)
}
