package envfile_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"subrelay/internal/envfile"
)

func TestValuesAsPeopleWriteThem(t *testing.T) {
	for text, want := range map[string]string{
		"A=1": "1", " export A = 1 ": "1", "A: 1": "1", "A=0\nA=1": "1", "A=": "", "A=#x": "", `A=""`: "",
		"A=    # none, e.g. {\"a\":1}": "", "A=1 # one # two": "1", "A=a#b": "a#b", `A="a # b" # "c"`: "a # b",
		"A=pa$SWORD": "pa$SWORD", `A="${B}"`: "${B}", "A='a b'": "a b", "A=`a'b`": "a'b", "A=it's": "it's",
		`A="C:\new\"`: `C:\new\`, `A="say \"hi\""`: `say "hi"`, "A=[::1]": "[::1]", "A=a==": "a==", "A=a\u00a0b": "a b",
		`A={"a":"b #c"} # map`: `{"a":"b #c"}`, `A="{"a":1}"`: `{"a":1}`, "A='{\n\"a\":1\n}'": "{\n\"a\":1\n}",
		"A={\n \"a\": 1\n}": "{\n \"a\": 1\n}", "A=\"{\n\"a\":1}\"": "{\n\"a\":1}",
	} {
		for _, tail := range []string{"", "\nZ=\"z\"\n"} {
			file, err := envfile.Parse([]byte(text + tail))
			if got, ok := file.Variables["A"]; err != nil || !ok || got.Value != want || len(file.Strays) > 0 {
				t.Errorf("%q: got %+v, %v; want %q", text+tail, file, err, want)
			}
			if z := file.Variables["Z"]; tail != "" && z != (envfile.Variable{Value: "z", Line: strings.Count(text, "\n") + 2}) {
				t.Errorf("%q: the next variable is %+v", text, z)
			}
		}
	}
}

func TestFilesAsSystemsSaveThem(t *testing.T) {
	for _, saved := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			data, _ := saved.NewEncoder().Bytes([]byte("A=café" + end + "# note" + end + "B=2" + end))
			if file, err := envfile.Parse(data); fmt.Sprint(file.Variables) != "map[A:{café 1} B:{2 3}]" {
				t.Errorf("%v, %q: got %+v, %v", saved, end, file, err)
			}
		}
	}
}

func TestAnErrorHasALineAndNoValue(t *testing.T) {
	for _, bad := range []string{`B="hunter2`, `B='hunter2' x`, "B=hunter2\x00", "B=“hunter2”"} {
		_, err := envfile.Parse([]byte("A=1\n" + bad + "\nC=\"3\"\n"))
		if text := fmt.Sprint(err); !strings.HasPrefix(text, "line 2: ") || strings.Contains(text, "hunter2") {
			t.Errorf("%q: got %v", bad, err)
		}
	}
}

func TestALargeFileIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), ".env")
	if err := os.WriteFile(path, []byte(strings.Repeat("A=1\n", 100_000)), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := envfile.Read(path); !strings.Contains(fmt.Sprint(err), "over 256 KiB") {
		t.Errorf("got %v", err)
	}
}
