package resource

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"subrelay/internal/eth"
)

// Event is a kind of change.
type Event string

// The events.
const (
	Snapshot   Event = "SNAPSHOT"
	Create     Event = "CREATE"
	Update     Event = "UPDATE"
	Delete     Event = "DELETE"
	Connect    Event = "CONNECT"
	Disconnect Event = "DISCONNECT"
)

func (e Event) String() string { return string(e) }

// UnmarshalText takes an event's name in any letter case.
func (e *Event) UnmarshalText(text []byte) error {
	if *e = Event(strings.ToUpper(string(text))); !slices.Contains([]Event{Snapshot, Create, Update, Delete, Connect, Disconnect}, *e) {
		return fmt.Errorf("want CREATE, UPDATE, DELETE, CONNECT or DISCONNECT, got %.40q", text)
	}
	return nil
}

// maxChangesSize bounds the results of one poll, each of which has both states.
// Past it, one UPDATE stands for them all.
const maxChangesSize = 8 << 20

// Change is one result of a subscription. A state that there is none of is nil.
type Change struct {
	Event     Event           `json:"event"`
	Type      string          `json:"resourceType"`
	ID        string          `json:"resourceId"`
	Timestamp json.RawMessage `json:"timestamp"`
	State     json.RawMessage `json:"state"`
	Previous  json.RawMessage `json:"previousState"`
	Relation  *Member         `json:"relation,omitempty"`

	standsFor []Event // the changes that were too many to send

	// What each rule of access compares in the two states, once they have been inspected.
	compared, comparedBefore [][]string
}

// Member is one member of a relation.
type Member struct {
	Name       string          `json:"name"`
	ID         json.RawMessage `json:"id"`
	Properties json.RawMessage `json:"properties"`
}

func now() json.RawMessage { return encode(time.Now().UTC().Format("2006-01-02T15:04:05.000Z")) }

func (c Change) as(event Event, member *Member) *Change {
	c.Event, c.Relation = event, member
	return &c
}

// Outcome returns the snapshot that holds after c, or nil if c does not tell.
func (c *Change) Outcome() *Change {
	switch {
	case c.Event == Snapshot:
		return c
	case c.Event == Delete:
		return &Change{Event: Snapshot, Type: c.Type, ID: c.ID}
	case !isNull(c.State):
		return &Change{Event: Snapshot, Type: c.Type, ID: c.ID, Timestamp: now(), State: c.State, compared: c.compared}
	}
	return nil
}

// Size is about the heap bytes that c points at.
func (c *Change) Size() int {
	size := len(c.ID) + cap(c.Timestamp) + cap(c.State) + cap(c.Previous) + sizeOfTexts(c.compared) + sizeOfTexts(c.comparedBefore)
	if m := c.Relation; m != nil {
		size += len(m.Name) + cap(m.ID) + cap(m.Properties)
	}
	return size
}

// IsAmong reports whether c is for a client that has chosen some events, or none.
func (c *Change) IsAmong(chosen []Event) bool {
	return c.Event == Snapshot || eth.Admits(chosen, c.Event) || eth.Admits(chosen, c.standsFor...)
}

// compare returns the changes that lead from c's previous state to its state.
func (t *Type) compare(c Change) (changes []*Change) {
	switch {
	case bytes.Equal(c.Previous, c.State):
		return nil
	case c.Previous == nil:
		return []*Change{c.as(Create, nil)}
	case c.State == nil:
		return []*Change{c.as(Delete, nil)}
	}
	before, after := decode(c.Previous), decode(c.State)
	for _, rel := range t.relations {
		was, is := rel.take(before), rel.take(after)
		for _, id := range slices.Sorted(maps.Keys(was)) {
			if is[id] == nil {
				changes = append(changes, c.as(Disconnect, was[id]))
			}
		}
		for _, id := range slices.Sorted(maps.Keys(is)) {
			if was[id] == nil {
				changes = append(changes, c.as(Connect, is[id]))
			} else if !bytes.Equal(was[id].Properties, is[id].Properties) {
				changes = append(changes, c.as(Update, is[id]))
			}
		}
	}
	if len(changes)*(len(c.Previous)+len(c.State)) > maxChangesSize {
		for _, change := range changes {
			c.standsFor = append(c.standsFor, change.Event)
		}
		return []*Change{c.as(Update, nil)}
	}
	if !bytes.Equal(encode(before), encode(after)) {
		changes = slices.Insert(changes, 0, c.as(Update, nil))
	}
	return changes
}

// take removes the relation's members from a state, and returns them by id.
// One that is not an object is its own id. Those without an id of their own
// stay, so that a change to them is a change to the state.
func (rel relation) take(state any) map[string]*Member {
	last := len(rel.field) - 1
	parent, _ := rel.field[:last].get(state).(map[string]any)
	value := parent[rel.field[last]]
	list, isList := value.([]any)
	if parent == nil || (!isList && value != nil) { // null is how some servers write an empty list
		return nil
	}
	members, others := map[string]*Member{}, []any{}
	for _, item := range list {
		id, properties := item, any(map[string]any{})
		if _, isObject := item.(map[string]any); isObject {
			id, properties = rel.id.get(item), item
		}
		if key := string(encode(id)); id == nil || members[key] != nil {
			others = append(others, item)
		} else {
			members[key] = &Member{rel.name, json.RawMessage(key), encode(properties)}
		}
	}
	parent[rel.field[last]] = others
	return members
}
