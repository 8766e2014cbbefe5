// Package resource reads things by their id from REST sources, and works out
// how they have changed.
//
// A [Type] comes from YAML: the operator's, or builtin.yaml for those of the
// mirror node. A [Reader] polls one resource, and gives each [Change].
package resource

import (
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"subrelay/internal/schema"
)

const maxIDLength = 256

// Type is a kind of resource.
type Type struct {
	Name      string
	Interval  time.Duration
	Published bool    // its back end sends its changes
	Access    *Access // nil if anyone may hear

	// Source names what the type is read from. Types with one source share its
	// budget, and take turns.
	Source string

	// Schema describes its state in GraphQL, if its text is not empty. A built-in type has no path.
	Schema schema.Source

	endpoint  endpoint // nil if it has no url
	idForm    idForm
	ignore    []path
	deleted   path
	relations []relation
}

// relation is a list in a resource's state whose members come and go.
type relation struct {
	name  string
	field path // of the list, in the state
	id    path // in a member

	// If the members have a url of their own, they are put at field.
	endpoint   endpoint
	list, next path // in its answer
}

// Relations returns where in the state each relation's members are, by its name.
func (t *Type) Relations() map[string][]string {
	fields := map[string][]string{}
	for _, rel := range t.relations {
		fields[rel.name] = rel.field
	}
	return fields
}

// Readable reports whether the type has a url, and so a snapshot.
func (t *Type) Readable() bool { return t.endpoint != nil }

// OnChain reports whether the type is read from the mirror node.
func (t *Type) OnChain() bool { return t.Readable() && t.Source == mirrorSource }

// ID checks a client's id, and returns the spelling that all who mean it share.
func (t *Type) ID(id string) (string, error) {
	switch {
	case id == "" || len(id) > maxIDLength || strings.ContainsFunc(id, unicode.IsControl):
		return "", fmt.Errorf("want 1 to %d bytes of text", maxIDLength)
	case t.idForm != nil:
		return t.idForm(id)
	// Escaping keeps the rest in one segment, but many servers undo it for these.
	case t.Readable() && (strings.Trim(id, ". ") == "" || strings.ContainsAny(id, `/\`)):
		return "", errors.New("want one path segment: no slash, and not only dots")
	}
	return id, nil
}
