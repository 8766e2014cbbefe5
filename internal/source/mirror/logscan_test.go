package mirror

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	quick "github.com/segmentio/encoding/json"
)

// usualPage has the members of a real one, in their order.
func usualPage(rows int) []byte {
	word := func(n int) string { return fmt.Sprintf(`"0x%064x"`, n) }
	var logs []string
	for i := range rows {
		logs = append(logs, fmt.Sprintf(`{"address":"0x%040x","bloom":"0x%0512x","contract_id":"0.0.%d","data":%s,"index":%d,"topics":[%s,%s,%s],`+
			`"block_hash":"0x%096x","block_number":37392133,"root_contract_id":null,"timestamp":"1700000002.%09d","transaction_hash":%s,"transaction_index":%d}`,
			5000+i, i, 5000+i, word(i), i, word(1), word(2), word(i), 7, i, word(9+i), i))
	}
	return []byte(`{"logs":[` + strings.Join(logs, ",") + `],"links":{"next":"/api/v1/contracts/results/logs?limit=100&index=gt:99"}}`)
}

func TestUsualPagesAreScanned(t *testing.T) {
	page := usualPage(PageSize)
	for _, body := range [][]byte{
		page, usualPage(0), append(usualPage(1), '\n'),
		bytes.ReplaceAll(page, []byte(`"block_number":37392133`), []byte(`"block_number":null,"a_new_member":true`)),
	} {
		if !new(logList).scan(body) {
			t.Errorf("not scanned: %.300s", body)
		}
		sameEitherWay[logList](t, body)
	}
}

func TestNoPartOfAPageIsScanned(t *testing.T) {
	page := usualPage(2)
	for n := range page {
		if new(logList).scan(page[:n]) {
			t.Fatalf("scanned: %s", page[:n])
		}
	}
}

func TestAPageWithAnyByteChangedIsReadAsEncodingJSONReadsIt(t *testing.T) {
	page := usualPage(1)
	for n := range page {
		for _, b := range []byte("\x00 \"\\,-.0:A[]e{}\xff") {
			changed := bytes.Clone(page)
			changed[n] = b
			sameEitherWay[logList](t, changed)
		}
	}
}

func BenchmarkLogPage(b *testing.B) {
	page := usualPage(PageSize)
	for name, read := range map[string]func(*logList) bool{
		"scan":          func(l *logList) bool { return l.scan(page) },
		"segmentio":     func(l *logList) bool { return quick.Unmarshal(page, l) == nil },
		"encoding-json": func(l *logList) bool { return json.Unmarshal(page, l) == nil },
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if !read(new(logList)) {
					b.Fatal("not read")
				}
			}
		})
	}
}
