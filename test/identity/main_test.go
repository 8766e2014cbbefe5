// Package identity_test tests tokens on the built relay.
package identity_test

import (
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

type object = map[string]any

func serve(t *testing.T, settings ...string) (*harness.Mirror, *harness.Relay) {
	mirror := harness.NewMirror(t)
	base := []string{"DATA_DIR=" + t.TempDir(), "AUTH_JWT_SECRET=" + harness.Secret, "RPC_HTTP_ENABLED=true", "WS_CLOSE_ON_ABORT=false"}
	relay := harness.Serve(t, mirror, append(base, settings...)...)
	relay.AwaitReadiness(http.StatusOK, "")
	return mirror, relay
}

func bearer(token string) string { return "Authorization: Bearer " + token }

// store creates a stored subscription of heads, and returns the params that open it.
func store(t *testing.T, client *harness.Client) object {
	t.Helper()
	reply := client.Call("relay_createSubscription", object{"filters": []object{{"type": "newHeads"}}})
	var made struct{ ID string }
	if err := json.Unmarshal(reply.Result, &made); err != nil {
		t.Fatalf("got %s", reply.Text)
	}
	return object{"id": made.ID}
}

func expectResult(t *testing.T, reply harness.Frame) {
	t.Helper()
	if reply.Result == nil {
		t.Errorf("want a result, got %s", reply.Text)
	}
}

func expectError(t *testing.T, reply harness.Frame, code int, words string) {
	t.Helper()
	if reply.Code() != code || !strings.Contains(reply.Text, words) {
		t.Errorf("got %s, want %d with %q", reply.Text, code, words)
	}
}

// expectAccepted expects a token to give an identity in each of the three ways to send it.
func expectAccepted(t *testing.T, relay *harness.Relay, token string) {
	t.Helper()
	expectResult(t, relay.Post(harness.Request(1, "relay_listSubscriptions"), bearer(token)).Frame)
	expectResult(t, relay.Dial(t, bearer(token)).Call("relay_listSubscriptions"))
	browser := relay.Dial(t)
	expectResult(t, browser.Call("relay_authenticate", token))
	expectResult(t, browser.Call("relay_listSubscriptions"))
}

// expectRefused is the opposite of expectAccepted.
func expectRefused(t *testing.T, relay *harness.Relay, token string, status, code int, words string) {
	t.Helper()
	answer := relay.Post(harness.Request(1, "eth_chainId"), bearer(token))
	expectError(t, answer.Frame, code, words)
	if challenged := answer.Header.Get("WWW-Authenticate") != ""; answer.Status != status || challenged != (status == http.StatusUnauthorized) {
		t.Errorf("a POST got %d %v, want %d", answer.Status, answer.Header, status)
	}

	_, handshake, err := new(websocket.Dialer).DialContext(t.Context(), relay.URL, http.Header{"Authorization": {"Bearer " + token}})
	if !errors.Is(err, websocket.ErrBadHandshake) {
		t.Fatalf("a handshake ended with the error %v, want %d", err, status)
	}
	handshake.Body.Close()
	if handshake.StatusCode != status {
		t.Errorf("a handshake got %d, want %d", handshake.StatusCode, status)
	}

	browser := relay.Dial(t)
	expectError(t, browser.Call("relay_authenticate", token), code, words)
	expectError(t, browser.Call("relay_listSubscriptions"), harness.CodeUnauthorized, "")
}
