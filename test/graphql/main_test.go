// Package graphql_test drives the built relay's GraphQL, with npm's clients and with a bare socket.
package graphql_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/test/harness"
	"subrelay/test/snippet"
)

func TestMain(m *testing.M) { harness.Main(m) }

// moreTypes follows the manual's RESOURCES_FILE.
const moreTypes = `
  note: {published: true, auth: {}}
  line-item:
    published: true
    schema: |
      "With \"quotes\" and a \\."
      type LineItem implements Named & Node {
        id: ID!
        name(short: Boolean = true): String @deprecated(reason: "Use id.")
        at: Time
        part: Part
      }
      interface Node { id: ID! }
      interface Named implements Node { id: ID! }
      union Part = Item | LineItem
      scalar Time @specifiedBy(url: "https://example.com/time")
`

func manual(t *testing.T, heading string) snippet.Snippet {
	t.Helper()
	return snippet.Read(t, "../../docs/graphql.md").Under(t, heading)
}

func writeFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func resourcesFile(t *testing.T) string {
	t.Helper()
	return "RESOURCES_FILE=" + writeFile(t, manual(t, "Resources").Code+moreTypes)
}

type relay struct {
	*harness.Relay
	t        *testing.T
	ws, http string // the URLs of GraphQL
}

func serve(t *testing.T, mirror *harness.Mirror) relay {
	t.Helper()
	r := harness.Serve(t, mirror, "GRAPHQL_ENABLED=true", resourcesFile(t), "DATA_DIR="+t.TempDir(), "ADMIN_TOKEN=the back end's token",
		"AUTH_JWT_SECRET="+harness.Secret, "WS_REQUEST_RATE_PER_IP=0", "MIRROR_NODE_SETTLE_WINDOW=1s")
	url := strings.TrimSuffix(r.URL, "/") + "/graphql"
	return relay{r, t, url, strings.Replace(url, "ws", "http", 1)}
}

func (r relay) publish(events ...string) {
	r.t.Helper()
	answer := harness.Fetch(r.t, nil, http.MethodPost, r.MetricsURL+"/v1/events", "["+strings.Join(events, ",")+"]", "Authorization: Bearer the back end's token")
	harness.ExpectWords(r.t, answer.Text, `"accepted"`)
}

func change(typ, event, id, rest string) string {
	return fmt.Sprintf(`{"resourceType":%q,"event":%q,"resourceId":%q,%s}`, typ, event, id, rest)
}

// socket speaks graphql-transport-ws. An operation's id is its document's index.
type socket struct {
	t    *testing.T
	conn *websocket.Conn
	kept map[string][]string
}

func (r relay) subscribe(documents ...string) *socket {
	r.t.Helper()
	s := &socket{r.t, harness.Dial(r.t, &websocket.Dialer{Subprotocols: []string{"graphql-transport-ws"}}, r.ws), map[string][]string{}}
	messages := []map[string]any{{"type": "connection_init"}}
	for i, document := range documents {
		messages = append(messages, map[string]any{"type": "subscribe", "id": fmt.Sprint(i), "payload": map[string]any{"query": document}})
	}
	for _, m := range messages {
		if err := s.conn.WriteJSON(m); err != nil {
			r.t.Fatal(err)
		}
	}
	return s
}

// next returns the payload of an operation's next message.
func (s *socket) next(operation int) (payload string) {
	s.t.Helper()
	id := fmt.Sprint(operation)
	for len(s.kept[id]) == 0 {
		var m struct {
			ID      string
			Payload json.RawMessage
		}
		_ = s.conn.SetReadDeadline(time.Now().Add(harness.Patience))
		if err := s.conn.ReadJSON(&m); err != nil {
			s.t.Fatalf("waiting for operation %s: %v", id, err)
		}
		s.kept[m.ID] = append(s.kept[m.ID], string(m.Payload))
	}
	payload, s.kept[id] = s.kept[id][0], s.kept[id][1:]
	return payload
}

// expect expects an operation's next results, of a field with the alias e.
func (s *socket) expect(operation int, results ...string) {
	s.t.Helper()
	for _, want := range results {
		if got := s.next(operation); got != `{"data":{"e":`+want+`}}` {
			s.t.Errorf("operation %d:\n got %s\nwant %s", operation, got, want)
		}
	}
}
