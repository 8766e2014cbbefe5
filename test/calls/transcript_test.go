package calls

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// TestTranscripts plays each file in testdata on one socket. Its lines are:
//
//	--> TEXT  the client sends TEXT
//	<-- TEXT  the relay's next frame is TEXT, byte for byte, except that ... is
//	          any text inside a string, and $NAME a subscription id
//	mine LOGS a block with one transaction appears, with this JSON list of logs
//	// TEXT   a comment
//
// The relay may send nothing else. A $NAME keeps the id that it first matched.
func TestTranscripts(t *testing.T) {
	t.Parallel()
	paths, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no transcripts: %v", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			mirror, relay := harness.Setup(t)
			play(t, path, mirror, relay.Dial(t))
		})
	}
}

func play(t *testing.T, path string, mirror *harness.Mirror, client *harness.Client) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	ids := map[string]string{}
	for i, line := range strings.Split(string(text), "\n") {
		for name, id := range ids {
			line = strings.ReplaceAll(line, "$"+name, id)
		}
		switch verb, rest, _ := strings.Cut(line, " "); verb {
		case "", "//":
		case "-->":
			client.Send(rest)
		case "<--":
			got, want := client.Next().Text, framePattern(rest)
			match := want.FindStringSubmatch(got)
			if match == nil {
				t.Fatalf("%s:%d:\n got %s\nwant %s", path, i+1, got, rest)
			}
			for j, name := range want.SubexpNames()[1:] {
				ids[name] = match[j+1]
			}
		case "mine":
			mirror.MineLogs(harness.Decode[[]simnet.Log](t, []byte(rest))...)
		default:
			t.Fatalf("%s:%d: unknown line", path, i+1)
		}
	}
	client.ExpectNothingElse()
}

func framePattern(line string) *regexp.Regexp {
	pattern := strings.ReplaceAll(regexp.QuoteMeta(line), `\.\.\.`, `(?:[^"\\]|\\.)*`)
	pattern = regexp.MustCompile(`\\\$([A-Z]+)`).ReplaceAllString(pattern, `(?P<$1>0x[0-9a-f]{32})`)
	return regexp.MustCompile("^" + pattern + "$")
}
