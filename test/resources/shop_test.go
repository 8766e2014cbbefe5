package resources_test

import (
	"fmt"
	"hash/crc32"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"subrelay/test/harness"
)

// shop is a REST API with ETags, which wants its token.
type shop struct {
	t   *testing.T
	url string

	mu      sync.Mutex
	answers map[string]string // by id: a body, or a status in digits
	visits  []visit
}

type visit struct {
	id     string
	status int
	at     time.Time
}

func newShop(t *testing.T) *shop {
	s := &shop{t: t, answers: map[string]string{}}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

func (s *shop) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	id := r.URL.Path[1:]
	answer, found := s.answers[id]
	etag := fmt.Sprintf(`"%x"`, crc32.ChecksumIEEE([]byte(answer)))
	status, notDigits := strconv.Atoi(answer)
	switch {
	case r.Header.Get("Authorization") != "Bearer "+shopToken:
		status = http.StatusUnauthorized
	case !found:
		status = http.StatusNotFound
	case r.Header.Get("If-None-Match") == etag:
		status = http.StatusNotModified
	case notDigits != nil:
		status = http.StatusOK
	}
	s.visits = append(s.visits, visit{id, status, time.Now()})
	w.Header().Set("ETag", etag)
	w.WriteHeader(status)
	_, _ = io.WriteString(w, answer)
}

func (s *shop) set(id, answer string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answers[id] = answer
}

// show sets an answer, and waits until the relay has acted on it, which it has
// when it asks a second time.
func (s *shop) show(id, answer string) {
	s.t.Helper()
	s.set(id, answer)
	s.awaitVisits(id, 2)
}

// visitsTo returns the requests for an id, or for "" all of them.
func (s *shop) visitsTo(id string) []visit {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.visits), func(v visit) bool { return id != "" && v.id != id })
}

func (s *shop) awaitVisits(id string, more int) {
	s.t.Helper()
	want := len(s.visitsTo(id)) + more
	harness.Eventually(s.t, "requests to the shop", func() bool { return len(s.visitsTo(id)) >= want })
}
