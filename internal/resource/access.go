package resource

import (
	"fmt"
	"slices"

	"subrelay/internal/auth"
)

// Access says who may hear of a type.
type Access struct {
	roles []string // all are needed
	allow []rule   // all must hold
}

// rule wants a field of the state to equal a claim, or else a fixed value.
type rule struct {
	field        path
	claim, value string
}

// View is what one identity may see of a type. The nil View sees all.
type View struct {
	rules  []rule
	values [][]string // for each rule
}

// ViewOf returns an identity's view, or why it has none.
func (a *Access) ViewOf(identity *auth.Identity) (*View, error) {
	for _, role := range a.roles {
		if !slices.Contains(identity.Roles, role) {
			return nil, fmt.Errorf("the token lacks the role %q", role)
		}
	}
	if len(a.allow) == 0 {
		return nil, nil
	}
	v := &View{rules: a.allow}
	for _, r := range a.allow {
		values := []string{r.value}
		if r.claim != "" {
			values = slices.Sorted(slices.Values(textsOf(identity.Claim(r.claim))))
		}
		v.values = append(v.values, values)
	}
	return v, nil
}

// textsOf returns a value's text, or that of each of its items.
func textsOf(value any) (texts []string) {
	items, isList := value.([]any)
	if !isList {
		items = []any{value}
	}
	for _, item := range items {
		if text, ok := textOf(item); ok {
			texts = append(texts, text)
		}
	}
	return texts
}

// Key is the same for two views of a type only if they see the same.
func (v *View) Key() string {
	if v == nil {
		return ""
	}
	return fmt.Sprintf("%q", v.values)
}

// allows compares text exactly. As numbers, the users "7" and "007" would be one.
func (v *View) allows(state any) bool {
	for i, r := range v.rules {
		if !slices.ContainsFunc(textsOf(r.field.get(state)), func(text string) bool { return slices.Contains(v.values[i], text) }) {
			return false
		}
	}
	return true
}

// Sight is how much of a change a view shows.
type Sight struct{ Event, State, Previous bool }

// Sees returns what may be shown of c, for one caller at a time. The snapshot
// of another's resource is that of one which does not exist.
func (v *View) Sees(c *Change) Sight {
	if v == nil {
		return Sight{true, true, true}
	}
	if c.decoded == nil {
		c.decoded = &[2]any{decode(c.State), decode(c.Previous)}
	}
	s := Sight{State: v.allows(c.decoded[0]), Previous: v.allows(c.decoded[1])}
	switch hadState := c.decoded[1] != nil; {
	case c.Event == Snapshot:
		s.Event = true
	case c.Event == Delete && hadState:
		s.Event = s.Previous
	case c.Relation != nil && hadState: // the member may be from either state
		s.Event = s.State && s.Previous
	default:
		s.Event = s.State
	}
	return s
}

// Show encodes what s shows of c, for a client that knows it by the given id.
func (s Sight) Show(c Change, id string) []byte {
	if c.ID = id; !s.State {
		c.State = nil
	}
	if !s.Previous {
		c.Previous = nil
	}
	if c.Event == Snapshot { // or its time would tell when a hidden resource changed
		c.Timestamp = now()
	}
	return encode(c)
}
