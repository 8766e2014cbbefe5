package mirror

import (
	"net/url"
	"strconv"
	"strings"
)

// links is the part of a list's answer that tells of the next page.
type links struct {
	flaws
	Links struct{ Next string } `json:"links"`

	length int // of the answer, in bytes
}

func (l *links) id() rowID      { return identify(l.found) }
func (l *links) paging() *links { return l }

// last returns the position of the page's last row, as the link to the next
// page has it. Its time is 0 if the link has none.
func (l *links) last() (p Position) {
	_, text, _ := strings.Cut(l.Links.Next, "?")
	query, _ := url.ParseQuery(text) // what it could read will do
	for _, bound := range query["timestamp"] {
		var t Timestamp
		if operator, value, _ := strings.Cut(bound, ":"); operator != "lt" && operator != "lte" && t.UnmarshalText([]byte(value)) == nil {
			p.Time = max(p.Time, t)
		}
	}
	p.Index = ResultIndex
	if index, err := strconv.ParseUint(strings.TrimPrefix(query.Get("index"), "gt:"), 10, 30); err == nil {
		p.Index = int32(index)
	}
	return p
}
