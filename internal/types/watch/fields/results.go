package fields

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"subrelay/internal/source/resource"
)

func (g *generator) resultName(k kind) string { return g.upper + k.word + "Event" }

// stateField returns the name under which a result has the state.
func (g *generator) stateField(k kind) string {
	switch {
	case k.prefix != "":
		return k.prefix + g.upper
	case isReserved(g.lower):
		return "state"
	}
	return g.lower
}

func (g *generator) resultType(k kind) string {
	state := "JSON"
	if g.state != nil {
		state = g.upper
	}
	fields := fmt.Sprintf("%s, %s: %s", eventFields, g.stateField(k), state)
	switch k.event {
	case resource.Update:
		fields += ", previousState: " + state + `, "The member that has changed, if one has." relation: ResourceRelation`
	case resource.Connect, resource.Disconnect:
		fields += ", relation: ResourceRelation"
		for _, name := range g.members {
			fields += fmt.Sprintf(", %s: %s", name, g.memberType(g.Relations()[name]))
		}
	default:
	}
	return fmt.Sprintf("type %s implements %sEvent { %s }\n", g.resultName(k), g.upper, fields)
}

// memberType returns the type of the items of the list at a path in the state.
func (g *generator) memberType(path []string) string {
	name, within := "JSON", g.state
	for _, step := range path {
		var field *ast.FieldDefinition
		if within != nil {
			field = within.Fields.ForName(step)
		}
		if field == nil {
			return "JSON"
		}
		name = field.Type.Name()
		within = g.definitions.ForName(name)
	}
	return name
}

// values renames the fields of a result, for a subscription to some kinds of change.
func (g *generator) values(result map[string]any, changes []kind) []any {
	event := resource.Event(result["event"].(string))
	i := slices.IndexFunc(changes, func(k kind) bool { return k.event == event })
	if i < 0 && event == resource.Snapshot {
		return nil
	}
	k := changes[max(0, i)] // an UPDATE can stand for changes that were too many
	value := map[string]any{"__typename": g.resultName(k), g.stateField(k): result["state"]}
	for _, name := range []string{"event", "timestamp", "resourceId", "previousState", "relation"} {
		value[name] = result[name]
	}
	if event == resource.Delete {
		value[g.stateField(k)] = result["previousState"]
	}
	if seconds, ok := value["timestamp"].(json.Number); ok { // a back end may publish any
		value["timestamp"] = seconds.String()
	}
	relation, _ := result["relation"].(map[string]any)
	if name, _ := relation["name"].(string); slices.Contains(g.members, name) {
		value[name] = memberOf(relation)
	}
	return []any{value}
}

// memberOf returns a relation's member as the state has it.
func memberOf(relation map[string]any) any {
	properties, _ := relation["properties"].(map[string]any)
	if len(properties) > 0 {
		return properties
	}
	return relation["id"] // one that is no object is its own id
}
