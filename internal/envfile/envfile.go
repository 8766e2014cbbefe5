// Package envfile reads a .env file as Hiero's relay would take it.
//
// godotenv reads each assignment. It is given them one at a time, since its
// errors have no line and quote the file, and it takes no JSON over several lines.
package envfile

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/joho/godotenv"
)

const maxSize = 256 << 10

// Variable is a value, and the line on which it is set.
type Variable struct {
	Value string
	Line  int
}

// Stray is a line that is neither a comment nor an assignment. Its text may be a secret.
type Stray struct {
	Text string
	Line int
}

// File is what a .env file holds. Of two values for a name, the later is kept.
type File struct {
	Variables map[string]Variable
	Strays    []Stray
}

const (
	space   = `[\t\p{Zs}]`
	lineEnd = space + `*(?:#.*)?(?:\n|\z)`
)

var (
	comment    = regexp.MustCompile(`^` + space + `*(?:$|#|;|//)`)
	assignment = regexp.MustCompile(`^` + space + `*(?:export` + space + `+)?([\w.-]+)` + space + `*[=:]`)
	padding    = regexp.MustCompile(`^` + space + `*`)
	ending     = regexp.MustCompile(`^` + lineEnd)
	unquoted   = regexp.MustCompile(`^(.*?)(?:` + space + `+#.*)?(?:\n|\z)`)

	// Quotes may span lines. Within one line they may hold their own kind, as in "{"a":1}".
	quoted = regexp.MustCompile(`^("(?:\\"|[^"])*"|'[^']*'|` + "`[^`]*`" + `|".*?"|'.*?')` + lineEnd)

	// godotenv would expand $NAME in a secret, and drop the backslashes of a Windows
	// path. Hiero's relay does neither, so they pass as controls, which no file has.
	hide   = strings.NewReplacer("$", "\x00", `\`, "\x01", `"`, "\x02")
	reveal = strings.NewReplacer("\x00", "$", "\x01", `\`, "\x02", `"`)
)

// Read reads the file at path. No error repeats any of its text.
func Read(path string) (File, error) {
	file, err := os.Open(path)
	if err != nil {
		return File{}, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxSize+1))
	if err != nil {
		return File{}, err
	}
	if len(data) > maxSize {
		return File{}, fmt.Errorf("%s is over %d KiB", path, maxSize>>10)
	}
	parsed, err := Parse(data)
	if err != nil {
		return File{}, fmt.Errorf("%s, %w", path, err)
	}
	return parsed, nil
}

// Parse reads the bytes of a file. An error begins with its line.
func Parse(data []byte) (File, error) {
	text, err := decode(data)
	if err != nil {
		return File{}, err
	}
	file := File{Variables: map[string]Variable{}}
	for line := 1; text != ""; {
		first, rest, _ := strings.Cut(text, "\n")
		if head := assignment.FindStringSubmatch(first); head != nil {
			value, after, ok := cutValue(text[len(head[0]):])
			read, err := godotenv.Unmarshal("VALUE=" + value)
			if !ok || err != nil {
				return File{}, fmt.Errorf("line %d: a quote is not closed, is curly, or has more than a comment after it", line)
			}
			file.Variables[head[1]], rest = Variable{reveal.Replace(read["VALUE"]), line}, after
		} else if !comment.MatchString(first) {
			file.Strays = append(file.Strays, Stray{first, line})
		}
		line += strings.Count(text[:len(text)-len(rest)], "\n")
		text = rest
	}
	return file, nil
}

// cutValue takes the value at the start of text, in a form that godotenv reads rightly.
func cutValue(text string) (value, rest string, ok bool) {
	if end := ending.FindString(text); end != "" && text[0] != '#' || text == "" {
		return "", text[len(end):], true
	}
	text = text[len(padding.FindString(text)):]
	if value, rest, ok := cutJSON(text); ok {
		return quote(value), rest, true
	}
	if found := quoted.FindStringSubmatch(text); found != nil {
		value = found[1][1 : len(found[1])-1]
		if text[0] == '"' {
			value = strings.ReplaceAll(value, `\"`, `"`)
		}
		return quote(value), text[len(found[0]):], true
	}
	if strings.IndexAny(text, "\"'`“”‘’„") == 0 {
		return "", "", false
	}
	found := unquoted.FindStringSubmatch(text)
	if strings.HasPrefix(found[1], "#") {
		found[1] = ""
	}
	return hide.Replace(found[1]), text[len(found[0]):], true
}

func quote(value string) string { return `"` + hide.Replace(value) + `"` }

// cutJSON takes an object or a list, on any number of lines, bare or in double quotes.
func cutJSON(text string) (value, rest string, ok bool) {
	text, inQuotes := strings.CutPrefix(text, `"`)
	if strings.IndexAny(text, "{[") != 0 {
		return "", "", false
	}
	var raw json.RawMessage
	if json.NewDecoder(strings.NewReader(text)).Decode(&raw) != nil {
		return "", "", false
	}
	rest, closed := strings.CutPrefix(text[len(raw):], `"`)
	end := ending.FindStringIndex(rest)
	if end == nil || closed != inQuotes {
		return "", "", false
	}
	return string(raw), rest[end[1]:], true
}
