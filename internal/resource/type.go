// Package resource reads things by their id from REST sources, and works out
// how they have changed.
//
// A [Type] comes from YAML: the operator's, or builtin.yaml for those of the
// mirror node. A [Reader] polls one resource, and gives each [Change].
package resource

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"subrelay/internal/eth"
	"subrelay/internal/mirror"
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

	endpoint  endpoint // nil if it has no url
	idForm    func(string) (string, error)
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

// Readable reports whether the type has a url, and so a snapshot.
func (t *Type) Readable() bool { return t.endpoint != nil }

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

func idForms() map[string]func(string) (string, error) {
	entity := regexp.MustCompile(`^(\d{1,10})\.(\d{1,10})\.(\d{1,18})$`)
	transaction := regexp.MustCompile(`^(\d{1,10}\.\d{1,10}\.\d{1,18})[@-](\d{1,10})[.-](\d{1,9})$`)
	hash := regexp.MustCompile(`^(?:0x)?([0-9a-f]{64}|[0-9a-f]{96})$`)
	return map[string]func(string) (string, error){
		"entity": func(id string) (string, error) {
			var address eth.Address
			if parts := entity.FindStringSubmatch(id); parts != nil {
				return fmt.Sprintf("%d.%d.%d", number(parts[1]), number(parts[2]), number(parts[3])), nil
			}
			if address.UnmarshalText([]byte(id)) != nil {
				return "", errors.New("want 0.0.N or an EVM address")
			}
			if id, ok := mirror.EntityAt(address); ok {
				return string(id), nil
			}
			return address.String(), nil
		},
		"transaction": func(id string) (string, error) {
			// After the @ the nanoseconds are a count too, not a fraction.
			if parts := transaction.FindStringSubmatch(id); parts != nil {
				return fmt.Sprintf("%s-%d-%09d", parts[1], number(parts[2]), number(parts[3])), nil
			}
			if parts := hash.FindStringSubmatch(strings.ToLower(id)); parts != nil {
				return "0x" + parts[1], nil
			}
			return "", errors.New("want 0.0.N@seconds.nanos, 0.0.N-seconds-nanos or a hash")
		},
	}
}

// number reads digits that a pattern has found.
func number(digits string) uint64 {
	n, _ := strconv.ParseUint(digits, 10, 64)
	return n
}
