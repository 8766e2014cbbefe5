package harness

import (
	"encoding/json"
	"strings"
	"testing"
)

// The relay's error codes. They are not imported, so that a change fails the tests.
const (
	CodeFilterNotFound      = -32000
	CodeUnauthorized        = -32001
	CodeRateLimited         = -32005
	CodeNoAnswer            = -32020
	CodeMethodNotFound      = -32601
	CodeInvalidParams       = -32602
	CodeBatchTooLarge       = -32607
	CodeLimitReached        = -32608
	CodeUnknownSubscription = -32609
	CodeInvalidSubscription = -32610
	CodeAborted             = -32611
)

// Decode expects JSON that fits T.
func Decode[T any](t *testing.T, text []byte) (value T) {
	t.Helper()
	if err := json.Unmarshal(text, &value); err != nil {
		t.Fatalf("%v in %.600s", err, text)
	}
	return value
}

// ResultOf makes a call, expects a result, and decodes it.
func ResultOf[T any](t *testing.T, client *Client, method string, params ...any) T {
	t.Helper()
	reply := client.Call(method, params...)
	if reply.Error != nil {
		t.Fatalf("%s %v: %s", method, params, reply.Text)
	}
	return Decode[T](t, reply.Result)
}

// NextResult decodes the result of a subscription's next notification.
func NextResult[T any](t *testing.T, sub *Subscription) T {
	t.Helper()
	return Decode[T](t, sub.Next().Params.Result)
}

// ExpectError expects an error with a code, whose message or data has some words.
func ExpectError(t *testing.T, frame Frame, code int, words string) {
	t.Helper()
	if frame.Code() != code || !strings.Contains(frame.Error.Message+string(frame.Error.Data), words) {
		t.Fatalf("got %.600s, want error %d with %q", frame.Text, code, words)
	}
}

// ExpectResult expects a result with exactly this JSON.
func ExpectResult(t *testing.T, frame Frame, want string) {
	t.Helper()
	if string(frame.Result) != want {
		t.Fatalf("got %.600s, want the result %s", frame.Text, want)
	}
}

// ExpectAbort expects the frame that ends a subscription.
func ExpectAbort(t *testing.T, frame Frame, sub *Subscription) {
	t.Helper()
	ExpectError(t, frame, CodeAborted, "")
	data := Decode[struct{ Subscription, Reason string }](t, frame.Error.Data)
	if string(frame.ID) != "null" || frame.Error.Message != "Subscription aborted" || data.Subscription != sub.ID || data.Reason == "" {
		t.Fatalf("got %s, want the abort of %s", frame.Text, sub.ID)
	}
}

// ExpectWords expects a text to have each of some words.
func ExpectWords(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("got %.2000s, want %q in it", text, word)
		}
	}
}
