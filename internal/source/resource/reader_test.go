package resource

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
)

const pagedItems = `relations: {items: {url: "${SOURCE}/things/{id}/items?size=1", list: rows, next: next}}`

func TestEveryPageOfARelationIsRead(t *testing.T) {
	source, elsewhere := newSource(t), newSource(t)
	reader := source.reader(t, pagedItems)
	source.set("/things/1", `{"a":1}`)
	source.set("/things/1/items?size=1", `{"rows":[{"id":1}],"next":"`+elsewhere.url+`/other?page=2"}`)
	source.set("/things/1/items?page=2", `{"rows":[{"id":2}],"next":null}`)
	equal(t, "the state", string(only(t, reader).State), `{"a":1,"items":[{"id":1},{"id":2}]}`)
	equal(t, "requests to the host in the link", len(elsewhere.asked), 0)

	equal(t, "a second poll", told(t, reader), "")
	equal(t, "pages that were not sent again", source.unchanged, 3)

	for _, broken := range []string{"503", "404", `{}`, `{"rows":[],"next":"no query"}`} {
		source.set("/things/1/items?page=2", broken)
		equal(t, "a page of "+broken, told(t, reader), "error")
	}
	source.set("/things/1/items?page=2", `{"rows":[{"id":3}]}`)
	equal(t, "a change on the last page", told(t, reader), "DISCONNECT items:2 CONNECT items:3")
}

func TestErrorsThatPollingWillNotMend(t *testing.T) {
	text := func(size int) string { return `"` + strings.Repeat("x", size) + `"` }
	for name, c := range map[string]struct {
		state, items string
		want         error
	}{
		"a large state":     {`{"a":` + text(maxStateSize) + `}`, `{"rows":[]}`, ErrTooLarge},
		"a large answer":    {`{"blob":` + text(maxAnswerSize) + `}`, `{"rows":[]}`, ErrTooLarge},
		"large but ignored": {`{"blob":` + text(maxStateSize) + `}`, `{"rows":[]}`, nil},
		"endless pages":     {`{}`, `{"rows":[],"next":"?size=1"}`, ErrTooLarge},
		"a refused id":      {"400", "", ErrBadID},
	} {
		source := newSource(t)
		source.set("/things/1", c.state)
		source.set("/things/1/items?size=1", c.items)
		if _, err := source.reader(t, "ignore: blob, "+pagedItems).Poll(t.Context()); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

func TestA400ForAKnownIDIsAnOutage(t *testing.T) {
	source := newSource(t)
	reader := source.reader(t, "")
	only(t, reader)
	source.set("/things/1", "400")
	if _, err := reader.Poll(t.Context()); err == nil || errors.Is(err, ErrBadID) {
		t.Errorf("got %v, want a passing error", err)
	}
}

func TestAnIDStaysOnePathSegment(t *testing.T) {
	source := newSource(t)
	typ := typeWith(t, `url: "`+source.url+`/shop%2F1/orders/{id}/view?full=1"`, nil)
	for i, id := range []string{
		"17", "a b", "a?b=c", "?", "a#b", "100%", "%2e%2e", "%2F", "user@host", "@", "a:80", "a&b=c", "a+b", "..;", ";x", ".a", "a..b",
		"{id}", "${HOME}", "ünï", "．．", `"'<>`, strings.Repeat("x", maxIDLength),
	} {
		only(t, readerOf(t, typ, id))
		segment, inFolder := strings.CutPrefix(source.asked[i], "/shop%2F1/orders/")
		segment, sameEnd := strings.CutSuffix(segment, "/view?full=1")
		if got, _ := url.PathUnescape(segment); !inFolder || !sameEnd || got != id || strings.ContainsAny(segment, "/?#;") {
			t.Errorf("the id %q asked for %s", id, source.asked[i])
		}
	}
	for _, id := range []string{"", ".", "..", "...", ".. ", "a/b", "/", "../a", `a\b`, "a\nb", "a\x00", strings.Repeat("x", maxIDLength+1)} {
		if _, err := typ.ID(id); err == nil {
			t.Errorf("the id %q was taken", id)
		}
	}
}

func TestRedirectsStayOnTheHost(t *testing.T) {
	elsewhere := newSource(t)
	elsewhere.set("/new", `{}`)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if to := map[string]string{"/moved": "/new", "/away": elsewhere.url + "/new", "/loop": "/loop"}[r.URL.Path]; to != "" {
			http.Redirect(w, r, to, http.StatusFound)
			return
		}
		_, _ = io.WriteString(w, `{"key":"`+r.Header.Get("X-Key")+`"}`)
	}))
	defer server.Close()
	typ := typeWith(t, `url: "`+server.URL+`/{id}", headers: {x-key: "key ${KEY}"}`, map[string]string{"KEY": "s3cret\n"})

	equal(t, "on the same host", string(only(t, typ.NewReader("moved")).State), `{"key":"key s3cret"}`)
	for _, id := range []string{"away", "loop"} {
		_, err := typ.NewReader(id).Poll(t.Context())
		equal(t, id, fmt.Sprint(err), "the source of thing: status 302")
	}
	equal(t, "requests to the other host", len(elsewhere.asked), 0)
}
