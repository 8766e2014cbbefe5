package types_test

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/types"
)

func TestFieldsNameWhatTheyRefuse(t *testing.T) {
	var enabled bool
	fields := types.Fields{"enabled": &enabled, "name": new(string)}
	if err := json.Unmarshal([]byte(`{"enabled":true}`), &fields); err != nil || !enabled {
		t.Errorf("got %v and %v", enabled, err)
	}
	for given, want := range map[string]string{
		`{"Enabled":true}`: `unknown field "Enabled", want some of: enabled, name`,
		`{"name":1}`:       "name: ",
	} {
		if err := json.Unmarshal([]byte(given), &fields); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", given, err, want)
		}
	}
}

func TestAnIDSurvivesBeingKeptAsANumber(t *testing.T) {
	for range 1000 {
		if id := types.NewID(); len(id) != event.IDLength || strings.HasPrefix(id, "0x0") {
			t.Fatalf("got %s", id)
		}
	}
}

func TestInvalidKeepsTheCodeOfAClientsError(t *testing.T) {
	for given, want := range map[error]jsonrpc.Code{
		errors.New("a mistake"):  jsonrpc.CodeInvalidSubscription,
		types.Unauthorized("no"): jsonrpc.CodeUnauthorized,
	} {
		if got, ok := errors.AsType[*jsonrpc.Error](types.Invalid(given)); !ok || got.Code != want {
			t.Errorf("%v became %v, want the code %d", given, got, want)
		}
	}
}
