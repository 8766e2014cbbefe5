package resource

import (
	"fmt"
	"hash/crc32"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"subrelay/internal/source/budget"
	"subrelay/internal/source/mirror"
)

// sourcesWith returns sources that have an environment and no limits.
func sourcesWith(environment map[string]string) Sources {
	return Sources{
		Transport: http.DefaultTransport,
		Getenv:    func(name string) string { return environment[name] },
		Budget:    func(string, int) *budget.Budget { return nil },
		Observe:   func(string, int) {},
	}
}

// typeWith loads a type from its keys, which are in YAML's flow style.
func typeWith(t *testing.T, keys string, environment map[string]string) *Type {
	t.Helper()
	types, err := Load([]byte("resources: {thing: {"+keys+"}}"), sourcesWith(environment))
	if err != nil {
		t.Fatal(err)
	}
	return types["thing"]
}

// builtinOn returns the built-in types, read from a mirror node.
func builtinOn(t *testing.T, node http.Handler) Types {
	t.Helper()
	server := httptest.NewServer(node)
	t.Cleanup(server.Close)
	base, _ := url.Parse(server.URL)
	sources := sourcesWith(nil)
	sources.Mirror = mirror.New(mirror.Config{
		URLs: []*url.URL{base}, Log: slog.New(slog.DiscardHandler), Observe: func(string, int, time.Duration) {},
	})
	types, err := Load(nil, sources)
	if err != nil {
		t.Fatal(err)
	}
	return types
}

// source is a REST API with ETags. An answer is a body, or a status in digits.
type source struct {
	url string

	mu        sync.Mutex
	answers   map[string]string // by path and query
	asked     []string
	unchanged int
}

func newSource(t *testing.T) *source {
	s := &source{answers: map[string]string{}}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

func (s *source) set(target, answer string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answers[target] = answer
}

func (s *source) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.asked = append(s.asked, r.RequestURI)
	answer, found := s.answers[r.RequestURI]
	etag := fmt.Sprintf(`W/"%x"`, crc32.ChecksumIEEE([]byte(answer)))
	switch status, err := strconv.Atoi(answer); {
	case !found:
		w.WriteHeader(http.StatusNotFound)
	case err == nil:
		w.WriteHeader(status)
	case r.Header.Get("If-None-Match") == etag:
		s.unchanged++
		w.WriteHeader(http.StatusNotModified)
	default:
		w.Header().Set("ETag", etag)
		_, _ = io.WriteString(w, answer)
	}
}

// reader returns a reader of /things/1, of a type with some more keys.
func (s *source) reader(t *testing.T, keys string) *Reader {
	t.Helper()
	return typeWith(t, `url: "${SOURCE}/things/{id}", `+keys, map[string]string{"SOURCE": s.url}).NewReader("1")
}

// readerOf returns a reader for an id as a client would write it.
func readerOf(t *testing.T, typ *Type, given string) *Reader {
	t.Helper()
	id, err := typ.ID(given)
	if err != nil {
		t.Fatalf("%s %s: %v", typ.Name, given, err)
	}
	return typ.NewReader(id)
}

// told polls once, and returns the events with their members, or "error".
func told(t *testing.T, r *Reader) string {
	changes, err := r.Poll(t.Context())
	if err != nil {
		return "error"
	}
	var words []string
	for _, c := range changes {
		words = append(words, string(c.Event))
		if c.Relation != nil {
			words = append(words, c.Relation.Name+":"+strings.Trim(string(c.Relation.ID), `"`))
		}
	}
	return strings.Join(words, " ")
}

// only polls once, and expects one change.
func only(t *testing.T, r *Reader) *Change {
	t.Helper()
	changes, err := r.Poll(t.Context())
	if err != nil || len(changes) != 1 {
		t.Fatalf("got %d changes and %v, want one", len(changes), err)
	}
	return changes[0]
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %.300v\nwant %.300v", what, fmt.Sprint(got), fmt.Sprint(want))
	}
}
