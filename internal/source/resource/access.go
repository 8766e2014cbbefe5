package resource

import (
	"fmt"
	"slices"
	"unsafe"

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
	values [][]string // for each rule, in order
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
	v := new(View)
	for _, r := range a.allow {
		values := []string{r.value}
		if r.claim != "" {
			values = path{}.distinct(identity.Claim(r.claim))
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

// Values returns the texts that the view takes, for each rule. A state is
// allowed if it has one of them for every rule.
func (v *View) Values() [][]string {
	if v == nil {
		return nil
	}
	return v.values
}

// Size is about its heap bytes.
func (v *View) Size() int { return sizeOfTexts(v.Values()) }

func sizeOfTexts(lists [][]string) (size int) {
	for _, texts := range lists {
		size += int(unsafe.Sizeof(texts)) + cap(texts)*int(unsafe.Sizeof(""))
		for _, text := range texts {
			size += len(text)
		}
	}
	return size
}

// Inspect notes in c what the rules compare, which [View.Sees] needs. The nil Access has none.
func (a *Access) Inspect(c *Change) {
	if a != nil && len(a.allow) > 0 {
		c.compared, c.comparedBefore = a.textsOf(c.State), a.textsOf(c.Previous)
	}
}

func (a *Access) textsOf(state []byte) (texts [][]string) {
	value := decode(state)
	for _, r := range a.allow {
		texts = append(texts, r.field.distinct(value))
	}
	return texts
}

// Audience returns some texts for each rule. A view that lacks all of any one
// rule's does not hear of c, unless that is a snapshot.
func (c *Change) Audience() [][]string {
	if c.Event == Delete && !isNull(c.Previous) {
		return c.comparedBefore
	}
	return c.compared
}

// allows compares text exactly. As numbers, the users "7" and "007" would be one.
func (v *View) allows(compared [][]string) bool {
	for i, texts := range compared {
		if !slices.ContainsFunc(v.values[i], func(value string) bool {
			_, found := slices.BinarySearch(texts, value)
			return found
		}) {
			return false
		}
	}
	return len(compared) > 0
}

// Visible is how much of a change a view shows.
type Visible struct{ Event, State, Previous bool }

// Whole hides nothing.
var Whole = Visible{true, true, true}

// Sees returns what may be shown of c, which has been inspected. The snapshot
// of another's resource is that of one which does not exist.
func (v *View) Sees(c *Change) Visible {
	if v == nil {
		return Whole
	}
	s := Visible{State: v.allows(c.compared), Previous: v.allows(c.comparedBefore)}
	hadState := !isNull(c.Previous)
	switch {
	case c.Event == Snapshot:
		s.Event = true
	case c.Event == Delete && hadState:
		s.Event = s.Previous
	case c.Event == Disconnect && hadState: // the member is from the one, and missing from the other
		s.Event = s.State && s.Previous
	default:
		s.Event = s.State
	}
	// There is nothing to hide of a missing state, so those who get the same bytes see the same.
	s.State, s.Previous = s.State || isNull(c.State), s.Previous || !hadState
	return s
}

// IsBlank reports whether c is a snapshot, of which s shows no state.
func (s Visible) IsBlank(c *Change) bool {
	return c.Event == Snapshot && (!s.State || isNull(c.State))
}

// Show encodes what s shows of c, for a client that knows it by the given id.
func (s Visible) Show(c *Change, id string) []byte {
	timestamp := c.Timestamp
	if s.IsBlank(c) { // or its time would tell when a hidden resource changed
		timestamp = now()
	}
	head := fmt.Appendf(nil, `{"event":"%s","resourceType":"%s","resourceId":%s,"timestamp":%s,"state":`, c.Event, c.Type, encode(id), timestamp)
	tail := []byte("}")
	if c.Relation != nil {
		tail = fmt.Appendf(nil, `,"relation":%s}`, encode(c.Relation))
	}
	return slices.Concat(head, shown(c.State, s.State), []byte(`,"previousState":`), shown(c.Previous, s.Previous), tail)
}

func shown(state []byte, visible bool) []byte {
	if !visible || state == nil {
		return []byte("null")
	}
	return state
}
