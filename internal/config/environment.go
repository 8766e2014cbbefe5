package config

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"subrelay/internal/envfile"
)

const envFileFlag = "env-file"

// environment is the process's variables, over those of --env-file.
type environment struct {
	getenv func(string) string
	path   string
	file   envfile.File
}

func readEnvironment(settings []setting, flags map[string]string, getenv func(string) string) (e environment, err error) {
	path, given := flags[envFileFlag]
	e = environment{getenv: getenv, path: path}
	if !given {
		return e, nil
	}
	if path == "" {
		return e, errors.New("--env-file: want a path")
	}
	if e.file, err = envfile.Read(path); err != nil {
		return e, fmt.Errorf("--env-file: %w", err)
	}
	// Hiero's relay skips a line that it cannot read. So does this one, unless a setting would be lost.
	words := regexp.MustCompile(`\w+`)
	for _, stray := range e.file.Strays {
		found := words.FindAllString(stray.Text, -1)
		for _, s := range settings {
			if len(found) > 1 && slices.Contains(found, s.name) {
				return e, fmt.Errorf("%s: write it as %s=value, or begin a comment with #", e.place(stray.Line), s.name)
			}
		}
	}
	return e, nil
}

func (e environment) place(line int) string { return fmt.Sprintf("%s, line %d", e.path, line) }

// lookup returns a variable, and its line if it is the file's.
func (e environment) lookup(name string) envfile.Variable {
	if text := e.getenv(name); strings.TrimSpace(text) != "" {
		return envfile.Variable{Value: text}
	}
	return e.file.Variables[name]
}

// Getenv returns a variable of the environment, or else of --env-file.
func (c *Config) Getenv(name string) string { return c.env.lookup(name).Value }

// Warnings returns what looks like a mistake in environ, which is as [os.Environ]
// gives it, or in --env-file. None has a value.
func (c *Config) Warnings(environ []string) []string {
	var names []string
	for _, s := range new(Config).settings() {
		names = append(names, s.name)
	}
	warnings := slices.Clone(c.warnings)
	check := func(name, place string) {
		if meant, ok := misspelt(name, names); ok {
			warnings = append(warnings, fmt.Sprintf("%s: %s is not a setting; did you mean %s?", place, name, meant))
		}
	}
	for _, pair := range environ {
		name, _, _ := strings.Cut(pair, "=")
		check(name, "the environment")
	}
	for _, name := range slices.Sorted(maps.Keys(c.env.file.Variables)) {
		check(name, c.env.place(c.env.file.Variables[name].Line))
	}
	if strays := c.env.file.Strays; len(strays) > 0 {
		more := ""
		if len(strays) > 1 {
			more = fmt.Sprintf(", like %d more", len(strays)-1)
		}
		warnings = append(warnings, c.env.place(strays[0].Line)+": not NAME=value, so it is skipped"+more)
	}
	return warnings
}
