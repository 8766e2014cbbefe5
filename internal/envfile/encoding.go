package envfile

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Files that were joined have a byte-order mark inside, and DOS ended a file with Ctrl-Z.
// Text that was copied from a web page has no-break and zero-width spaces.
var tidy = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "", "\u200b", "", "\u00a0", " ", "\x1a", "")

// decode returns a file as UTF-8, with lines that end in \n.
func decode(data []byte) (string, error) {
	decoded, _, err := transform.Bytes(unicode.BOMOverride(unmarked(data).NewDecoder()), data)
	if err != nil {
		return "", fmt.Errorf("line 1: %w; save the file as UTF-8", err)
	}
	text := tidy.Replace(string(decoded))
	if i := strings.IndexAny(text, "\x00\x01\x02"); i >= 0 {
		return "", fmt.Errorf("line %d: not text; save the file as UTF-8", 1+strings.Count(text[:i], "\n"))
	}
	return text, nil
}

// unmarked returns the encoding of a file that has no byte-order mark. Its first character is ASCII.
func unmarked(data []byte) encoding.Encoding {
	switch zero := bytes.IndexByte(data, 0); {
	case zero == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case zero == 1:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case !utf8.Valid(data):
		return charmap.Windows1252
	}
	return unicode.UTF8
}
