package resource

import (
	"encoding/json"
	"errors"
	"fmt"
)

// Types is every type, by name.
type Types map[string]*Type

// Accept checks a change that a back end has sent, and fills in what it may leave out.
func (types Types) Accept(c *Change) (err error) {
	t := types[c.Type]
	switch {
	case t == nil || !t.Published:
		return fmt.Errorf("resourceType: %.40q is not a published type", c.Type)
	case c.Event == "" || c.Event == Snapshot:
		return errors.New("event: want CREATE, UPDATE, DELETE, CONNECT or DISCONNECT")
	case c.Relation == nil && (c.Event == Connect || c.Event == Disconnect),
		c.Relation != nil && (c.Relation.Name == "" || isNull(c.Relation.ID)):
		return errors.New("relation: want an object with a name and an id")
	case t.Access != nil && len(t.Access.allow) > 0 && isNull(c.State) && (c.Event != Delete || isNull(c.Previous)):
		return errors.New("state: the type's allow needs it, or previousState for a DELETE, to tell who may hear")
	}
	if c.ID, err = t.ID(c.ID); err != nil {
		return fmt.Errorf("resourceId: %w", err)
	}
	if isNull(c.Timestamp) {
		c.Timestamp = now()
	}
	for _, state := range []*json.RawMessage{&c.State, &c.Previous} {
		if isNull(*state) {
			*state = nil
			continue
		}
		value := decode(*state)
		removeAll(t.ignore, value)
		*state = encode(value)
	}
	return nil
}

func isNull(raw json.RawMessage) bool { return len(raw) == 0 || string(raw) == "null" }
