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
)

//go:embed builtin.yaml
var builtin []byte

const (
	defaultInterval  = 2 * time.Second
	defaultRateLimit = 10

	claimPrefix = "$jwt."
)

// Load returns the built-in types, and those of an operator's file if there is
// one, which may take their names. A mistake is named with its line.
func Load(file []byte, sources Sources) (Types, error) {
	types := Types{}
	for _, text := range [][]byte{builtin, file} {
		if text == nil {
			continue
		}
		root, err := parseYAML(text)
		if err != nil {
			return nil, err
		}
		err = fields{"resources": func(n node) error {
			return n.each(func(name string, n node) (err error) {
				types[name], err = loadType(name, n, sources)
				return err
			})
		}}.read(root)
		if err != nil {
			return nil, err
		}
	}
	return types, nil
}

func loadType(name string, n node, sources Sources) (*Type, error) {
	if !regexp.MustCompile(`^[\w.-]{1,64}$`).MatchString(name) {
		return nil, n.mistake("want a name of letters, digits and -_.")
	}
	t := &Type{Name: name, Source: name, Interval: defaultInterval, deleted: path{"deleted"}}
	source := &ownSource{Sources: sources, typeName: name, header: http.Header{}}
	rateLimit := defaultRateLimit
	err := fields{
		"url": scalar(&t.endpoint, func(template string) (endpoint, error) {
			if strings.HasPrefix(template, mirrorScheme) {
				t.Source = mirrorSource
			}
			return source.endpoint(template)
		}),
		"id":        scalar(&t.idForm, parseIDForm),
		"interval":  scalar(&t.Interval, parseInterval),
		"ignore":    list(&t.ignore, parsePath),
		"deleted":   scalar(&t.deleted, parsePath),
		"published": scalar(&t.Published, parseSwitch),
		"rateLimit": scalar(&rateLimit, parseRate),
		"headers":   func(n node) error { return n.each(source.readHeader) },
		"auth":      t.readAccess,
		"relations": func(n node) error {
			return n.each(func(name string, n node) error { return t.readRelation(name, n, source) })
		},
	}.read(n)
	if err == nil && !t.Readable() && !t.Published {
		err = n.mistake("want a url, or published: true")
	}
	source.budget = sources.Budget(name, rateLimit)
	return t, err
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
	} else if r.value = value; strings.HasPrefix(value, "$") {
		return r, errors.New("want a claim such as $jwt.sub, or a value that does not start with $")
	}
	r.field, err = parsePath(field)
	return r, err
}

// readHeader takes a value in which ${NAME} stands for a variable of the
// environment. No error repeats the value.
func (s *ownSource) readHeader(name string, n node) error {
	if !regexp.MustCompile(`^[\w-]+$`).MatchString(name) {
		return n.mistake("not the name of a header")
	}
	var value string
	err := scalar(&value, func(template string) (_ string, err error) {
		expanded := regexp.MustCompile(`\$\{\w+\}`).ReplaceAllStringFunc(template, func(reference string) string {
			variable := reference[2 : len(reference)-1]
			value := strings.TrimSpace(s.Getenv(variable))
			if value == "" {
				err = fmt.Errorf("%s is not set", variable)
			}
			return value
		})
		if strings.ContainsFunc(expanded, unicode.IsControl) {
			err = errors.New("want one line of text")
		}
		return expanded, err
	})(n)
	s.header.Set(name, value)
	return err
}

func parsePath(text string) (path, error) {
	steps := strings.Split(text, ".")
	if slices.Contains(steps, "") {
		return nil, fmt.Errorf("want a field or a dotted path, got %.40q", text)
	}
	return steps, nil
}

func parseIDForm(name string) (func(string) (string, error), error) {
	if form := idForms()[name]; form != nil {
		return form, nil
	}
	return nil, fmt.Errorf("want entity or transaction, got %.40q", name)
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
