package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync"

	"subrelay/test/harness"
)

const adminToken = "the benchmark's"

const resourceTypes = `resources:
  document:
    url: %s/documents/{id}
    id: entity
    rateLimit: 100
  invoice:
    published: true
    auth: {allow: {customerId: $jwt.sub}}
`

var (
	// document is the state of every document: 900 kB.
	document = sync.OnceValue(func() []byte {
		return []byte(`{"lines":[` + list(9000, func(i int) string { return fmt.Sprintf(`{"n":"%05d","text":"%076d"}`, i, i) }) + `]}`)
	})

	// callResult ends the answer to every forwarded call: 2 MiB.
	callResult = sync.OnceValue(func() []byte { return padded(`"result":"0x`, 2<<20, `"}`) })
)

// backEnd is what an operator has beside the relay: a REST API, an upstream
// JSON-RPC endpoint, and a folder.
type backEnd struct {
	server *httptest.Server
	dir    string
}

func newBackEnd() (*backEnd, error) {
	dir, err := os.MkdirTemp("", "subrelay-bench")
	if err != nil {
		return nil, err
	}
	routes := http.NewServeMux()
	routes.HandleFunc("GET /documents/{id}", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write(document()) // the relay may have gone
	})
	routes.HandleFunc("POST /rpc", func(w http.ResponseWriter, r *http.Request) {
		var call struct{ ID json.RawMessage }
		if json.NewDecoder(r.Body).Decode(&call) == nil {
			fmt.Fprintf(w, `{"jsonrpc":"2.0","id":%s,`, call.ID)
			_, _ = w.Write(callResult()) // likewise
		}
	})
	e := &backEnd{httptest.NewServer(routes), dir}
	if err := os.WriteFile(e.typesFile(), fmt.Appendf(nil, resourceTypes, e.server.URL), 0o600); err != nil {
		e.close()
		return nil, err
	}
	return e, nil
}

func (e *backEnd) typesFile() string { return filepath.Join(e.dir, "resources.yaml") }

func (e *backEnd) settings() []string {
	return []string{
		"RESOURCES_FILE=" + e.typesFile(), "DATA_DIR=" + e.dir, "RPC_UPSTREAM_URL=" + e.server.URL + "/rpc",
		"AUTH_JWT_SECRET=" + harness.Secret, "ADMIN_TOKEN=" + adminToken,
	}
}

func (e *backEnd) close() {
	e.server.Close()
	_ = os.RemoveAll(e.dir) // it is temporary anyway
}
