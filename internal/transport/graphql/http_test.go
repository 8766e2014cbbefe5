package graphql

import "testing"

func TestNegotiate(t *testing.T) {
	for accept, want := range map[string]string{
		"":                                   plainJSON,
		"text/html, */*;q=0.8":               plainJSON,
		"text/html":                          "",
		graphQLJSON + "," + plainJSON:        graphQLJSON,
		plainJSON + ", " + eventStream:       eventStream,
		eventStream + ";q=0, " + plainJSON:   plainJSON,
		graphQLJSON + ";q=0.0, " + plainJSON: plainJSON,
	} {
		if got := negotiate(accept); got != want {
			t.Errorf("%q: got %q, want %q", accept, got, want)
		}
	}
}
