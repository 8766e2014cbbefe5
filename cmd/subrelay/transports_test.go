package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestRouteGivesEachTransportItsPaths(t *testing.T) {
	named := func(name string) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, name) })
	}
	handler := route(httpListener, []transport{
		{httpListener, "/events", named("events")},
		{httpListener, otherPaths, named("calls")},
		{socketListener, "/graphql", named("graphql")},
	})
	for path, want := range map[string]string{
		"/": "calls", "//a/../b": "calls", "/eventsource": "calls", "/graphql": "calls",
		"/events": "events", "/events/logs": "events",
	} {
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
		if got := w.Body.String(); got != want {
			t.Errorf("%s went to %q, want %q", path, got, want)
		}
	}
}
