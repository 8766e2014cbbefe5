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
			values = slices.Sorted(slices.Values(path{}.texts(identity.Claim(r.claim))))
		}
		v.values = append(v.values, values)
	}
	return v, nil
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
		if !slices.ContainsFunc(r.field.texts(state), func(text string) bool { return slices.Contains(v.values[i], text) }) {
			return false
		}
	}
	return true
}

// Visible is how much of a change a view shows.
type Visible struct{ Event, State, Previous bool }

// Sees returns what may be shown of c, for one caller at a time. The snapshot
// of another's resource is that of one which does not exist.
func (v *View) Sees(c *Change) Visible {
	if v == nil {
		return Visible{true, true, true}
	}
	if c.decoded == nil {
		c.decoded = &[2]any{decode(c.State), decode(c.Previous)}
	}
	s := Visible{State: v.allows(c.decoded[0]), Previous: v.allows(c.decoded[1])}
	switch hadState := c.decoded[1] != nil; {
	case c.Event == Snapshot:
		s.Event = true
	case c.Event == Delete && hadState:
		s.Event = s.Previous
	case c.Event == Disconnect && hadState: // the member is from the one, and missing from the other
		s.Event = s.State && s.Previous
	default:
		s.Event = s.State
	}
	return s
}

// Show encodes what s shows of c, for a client that knows it by the given id.
// The states are only copied, since every late subscriber costs a call.
func (s Visible) Show(c *Change, id string) []byte {
	timestamp := c.Timestamp
	if c.Event == Snapshot { // or its time would tell when a hidden resource changed
		timestamp = now()
	}
	result := fmt.Appendf(nil, `{"event":"%s","resourceType":"%s","resourceId":%s,"timestamp":%s,"state":%s,"previousState":%s`,
		c.Event, c.Type, encode(id), timestamp, shown(c.State, s.State), shown(c.Previous, s.Previous))
	if c.Relation != nil {
		result = fmt.Appendf(result, `,"relation":%s`, encode(c.Relation))
	}
	return append(result, '}')
}

func shown(state []byte, visible bool) []byte {
	if !visible || state == nil {
		return []byte("null")
	}
	return state
}
