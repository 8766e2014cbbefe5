package config

import (
	"slices"
	"strings"
)

// misspelt returns the name that word is not, but is within one letter of, in any letter case.
func misspelt(word string, names []string) (meant string, ok bool) {
	if slices.Contains(names, word) {
		return "", false
	}
	word = strings.ToUpper(word)
	if i := slices.IndexFunc(names, func(name string) bool { return withinOneLetter(word, name) }); i >= 0 {
		return names[i], true
	}
	return "", false
}

// withinOneLetter allows a letter to be added, dropped, changed or swapped with the next.
func withinOneLetter(a, b string) bool {
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return len(a) <= 1 && len(b) <= 1 || len(a) == 2 && len(b) == 2 && a[0] == b[1] && a[1] == b[0]
}
