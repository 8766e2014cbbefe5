package resource

import (
	_ "embed" // for builtin.yaml
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"go.yaml.in/yaml/v3"

	"subrelay/internal/schema"
)

//go:embed builtin.yaml
var builtin []byte

const (
	defaultInterval  = 2 * time.Second
	defaultRateLimit = 10
	unsetRate        = -1

	claimPrefix = "$jwt."
)

var (
	namePattern     = regexp.MustCompile(`^[\w.-]{1,64}$`)
	headerPattern   = regexp.MustCompile(`^[\w-]+$`)
	variablePattern = regexp.MustCompile(`\$\{[A-Z_a-z]\w*\}`)

	// strayPattern finds what is meant as a variable, and would be sent as it
	// stands. OData's ?$select= is none.
	strayPattern = regexp.MustCompile(`\$([{(]|[A-Z_]{2}|env\.)`)
)

// Load returns the built-in types, and those of an operator's file if there is
// one, which may take their names. A mistake is named with its line.
func Load(file []byte, sources Sources) (Types, error) {
	types := Types{}
	for i, text := range [][]byte{builtin, file} {
		if text == nil {
			continue
		}
		root, err := parseYAML(text)
		if err != nil {
			return nil, err
		}
		err = fields{"resources": func(n node) error {
			return n.each(func(name string, n node) (err error) {
				if types[name], err = loadType(name, n, text, sources); err == nil && i > 0 {
					types[name].Schema.Path = strings.TrimPrefix(n.path, ".")
				}
				return err
			})
		}}.read(root)
		if err != nil {
			return nil, err
		}
	}
	return types, nil
}

func loadType(name string, n node, file []byte, sources Sources) (*Type, error) {
	if !namePattern.MatchString(name) {
		return nil, n.mistake("want a name of letters, digits and -_.")
	}
	t := &Type{Name: name, Source: mirrorSource, Interval: defaultInterval, deleted: path{"deleted"}, Schema: schema.Source{Line: n.line}}
	source := &ownSource{Sources: sources, typeName: name, header: http.Header{}}
	rateLimit := unsetRate
	err := fields{
		"url":       scalar(&t.endpoint, source.endpoint),
		"id":        scalar(&t.idForm, parseIDForm),
		"interval":  scalar(&t.Interval, parseInterval),
		"ignore":    list(&t.ignore, parsePath),
		"deleted":   scalar(&t.deleted, parsePath),
		"published": scalar(&t.Published, parseSwitch),
		"rateLimit": scalar(&rateLimit, parseRate),
		"headers":   func(n node) error { return n.each(source.readHeader) },
		"auth":      t.readAccess,
		"schema":    func(n node) error { return t.readSchema(n, file) },
		"relations": func(n node) error {
			return n.each(func(name string, n node) error { return t.readRelation(name, n, source) })
		},
	}.read(n)
	switch ignored := t.ignoredButNeeded(); {
	case err != nil:
		return nil, err
	case !t.Readable() && !t.Published:
		return nil, n.mistake("want a url, or published: true")
	case ignored != nil:
		return nil, n.mistake("ignore leaves out %s, which the type needs", strings.Join(ignored, "."))
	case !source.used && (len(source.header) > 0 || rateLimit != unsetRate):
		return nil, n.mistake("headers and rateLimit need an http or https url")
	case source.used:
		if rateLimit == unsetRate {
			rateLimit = defaultRateLimit
		}
		t.Source, source.budget = name, sources.Budget(name, rateLimit)
	}
	return t, nil
}

// ignoredButNeeded returns a field that no state would have, though the type goes by it.
func (t *Type) ignoredButNeeded() path {
	needed := []path{t.deleted}
	for _, rel := range t.relations {
		needed = append(needed, slices.Concat(rel.field, rel.id))
	}
	if t.Access != nil {
		for _, r := range t.Access.allow {
			needed = append(needed, r.field)
		}
	}
	for _, ignored := range t.ignore {
		if slices.ContainsFunc(needed, ignored.covers) {
			return ignored
		}
	}
	return nil
}

func (t *Type) readRelation(name string, n node, source *ownSource) error {
	rel := relation{name: name, field: path{name}, id: path{"id"}}
	err := fields{
		"field": scalar(&rel.field, parsePath),
		"id":    scalar(&rel.id, parsePath),
		"url":   scalar(&rel.endpoint, source.endpoint),
		"list":  scalar(&rel.list, parsePath),
		"next":  scalar(&rel.next, parsePath),
	}.read(n)
	t.relations = append(t.relations, rel)
	return err
}

func (t *Type) readSchema(n node, file []byte) error {
	if n = n.resolved(); n.Kind != yaml.ScalarNode || n.Tag == "!!null" || strings.TrimSpace(n.Value) == "" {
		return n.mistake("want GraphQL type definitions, as text")
	}
	t.Schema.Text, t.Schema.Line, t.Schema.Widths = n.Value, n.Line, n.widths(file)
	return nil
}

func (t *Type) readAccess(n node) error {
	a := &Access{}
	t.Access = a
	return fields{
		"roles": list(&a.roles, func(role string) (string, error) { return role, nil }),
		"allow": func(n node) error {
			return n.each(func(field string, n node) error {
				a.allow = append(a.allow, rule{})
				return scalar(&a.allow[len(a.allow)-1], func(value string) (rule, error) { return parseRule(field, value) })(n)
			})
		},
	}.read(n)
}

func parseRule(field, value string) (r rule, err error) {
	if claim, ok := strings.CutPrefix(value, claimPrefix); ok && claim != "" {
		r.claim = claim
	} else if strings.HasPrefix(value, "$") {
		return r, errors.New("want a claim such as $jwt.sub, or a value that does not start with $")
	} else {
		r.value = value
	}
	r.field, err = parsePath(field)
	return r, err
}

func (s *ownSource) readHeader(name string, n node) error {
	if !headerPattern.MatchString(name) {
		return n.mistake("not the name of a header")
	}
	if s.Unread {
		return nil
	}
	var value string
	err := scalar(&value, s.expand)(n)
	s.header.Set(name, value)
	return err
}

// expand puts variables of the environment in place of ${NAME}. They may be
// secrets, so no error repeats a value.
func (s Sources) expand(template string) (_ string, err error) {
	if strayPattern.MatchString(variablePattern.ReplaceAllString(template, "")) {
		return "", errors.New("write a variable of the environment as ${NAME}")
	}
	expanded := variablePattern.ReplaceAllStringFunc(template, func(reference string) string {
		name := strings.Trim(reference, "${}")
		value := strings.TrimSpace(s.Getenv(name))
		if value == "" {
			err = fmt.Errorf("%s is not set", name)
		}
		return value
	})
	if strings.ContainsFunc(expanded, unicode.IsControl) {
		err = errors.New("want one line of text")
	}
	return expanded, err
}

func parsePath(text string) (path, error) {
	steps := strings.Split(text, ".")
	if slices.Contains(steps, "") {
		return nil, fmt.Errorf("want a field or a dotted path, got %.40q", text)
	}
	return steps, nil
}

func parseInterval(text string) (time.Duration, error) {
	d, err := time.ParseDuration(strings.ToLower(strings.ReplaceAll(text, " ", "")))
	if err != nil || d <= 0 {
		return 0, fmt.Errorf("want a duration above 0 with its unit, such as 2s or 500ms, got %.40q", text)
	}
	return d, nil
}

func parseSwitch(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, fmt.Errorf("want true or false, got %.40q", text)
}

func parseRate(text string) (int, error) {
	n, err := strconv.ParseUint(text, 10, 20)
	if err != nil {
		return 0, fmt.Errorf("want a whole number of requests a second, or 0 for no limit, got %.40q", text)
	}
	return int(n), nil
}
