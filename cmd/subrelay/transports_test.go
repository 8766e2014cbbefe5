package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"subrelay/internal/transport/graphql"
	"subrelay/internal/transport/sse"
)

func TestRouteGivesEachTransportItsPaths(t *testing.T) {
	named := func(name string) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, name) })
	}
	handler := route(httpListener, []transport{
		{true, socketListener, graphql.Takes, named("on another port")},
		{false, httpListener, graphql.Takes, named("turned off")},
		{true, httpListener, sse.Takes, named("events")},
		{true, httpListener, nil, named("calls")},
	})
	for path, want := range map[string]string{
		"/": "calls", "//a/../b": "calls", "/sses": "calls", "/graphql": "calls",
		"/sse/logs": "events",
	} {
		w := httptest.NewRecorder()
		handler.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
		if got := w.Body.String(); got != want {
			t.Errorf("%s went to %q, want %q", path, got, want)
		}
	}
}
