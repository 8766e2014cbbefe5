// Package snippet runs the code blocks of the manual, so that what a page shows
// is what is tested:
//
//	page := snippet.Read(t, "../../docs/clients.md")
//	client := page.Under(t, "viem").Start(t, "ws://127.0.0.1:8546", relay.URL)
//	client.Await("block 1")
//
// A snippet may use the test module's libraries: those in go.mod, and those in
// clients/package.json.
package snippet

import (
	"os"
	"strings"
	"testing"
)

// Snippet is a fenced code block.
type Snippet struct {
	Heading  string // the nearest above it, without its #
	Language string // the word after the opening fence
	Code     string
}

// Page is the snippets of a Markdown page, in order.
type Page []Snippet

// Read returns a page's snippets. A block that names no language, such as
// sample output, is not one.
func Read(t testing.TB, path string) (page Page) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var heading string
	var open *Snippet
	for line := range strings.Lines(string(text)) {
		language, fence := strings.CutPrefix(strings.TrimSpace(line), "```")
		switch {
		case fence && open == nil:
			open = &Snippet{Heading: heading, Language: language}
		case fence:
			if open.Language != "" {
				page = append(page, *open)
			}
			open = nil
		case open != nil:
			open.Code += line
		case strings.HasPrefix(line, "#"):
			heading = strings.Trim(line, "# \r\n")
		}
	}
	if open != nil {
		t.Fatalf("%s: the block under %q is not closed", path, open.Heading)
	}
	return page
}

// Under returns the one snippet under a heading.
func (p Page) Under(t testing.TB, heading string) Snippet {
	t.Helper()
	var found Page
	for _, s := range p {
		if s.Heading == heading {
			found = append(found, s)
		}
	}
	if len(found) != 1 {
		t.Fatalf("%d snippets under %q, want 1", len(found), heading)
	}
	return found[0]
}
