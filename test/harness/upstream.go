package harness

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
)

// Upstream is an HTTP JSON-RPC server that notes the methods it is asked for.
type Upstream struct {
	*httptest.Server
	mu      sync.Mutex
	methods []string
}

// NewUpstream answers each call with its own params, unless special has a
// handler for the method.
func NewUpstream(t *testing.T, special map[string]http.HandlerFunc) *Upstream {
	e := &Upstream{}
	e.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var call struct {
			ID, Params json.RawMessage
			Method     string
		}
		body, _ := io.ReadAll(r.Body)
		if err := json.Unmarshal(body, &call); err != nil {
			t.Errorf("the endpoint got %q: %v", body, err)
		}
		e.mu.Lock()
		e.methods = append(e.methods, call.Method)
		e.mu.Unlock()
		if handler, ok := special[call.Method]; ok {
			handler(w, r)
			return
		}
		fmt.Fprintf(w, `{"jsonrpc":"2.0","id":%s,"result":%s}`, call.ID, call.Params)
	}))
	t.Cleanup(e.Close)
	return e
}

// Asked returns the methods asked for so far.
func (e *Upstream) Asked() []string {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Clone(e.methods)
}

// ExpectAsked expects the requests so far to be for these methods.
func (e *Upstream) ExpectAsked(t *testing.T, methods ...string) {
	t.Helper()
	if got := e.Asked(); !slices.Equal(got, methods) {
		t.Fatalf("the endpoint was asked for %v, want %v", got, methods)
	}
}

// AnswerWith returns a handler with one fixed answer.
func AnswerWith(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Location", "/moved")
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}
