package mirror_test

import (
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
	"subrelay/internal/source/simnet"
)

const settleWindow = time.Minute

func newClient(transport http.RoundTripper, options ...func(*mirror.Config)) *mirror.Client {
	cfg := mirror.Config{
		URLs: []*url.URL{{Scheme: "http", Host: "mirror.invalid", Path: "/secret"}}, Log: slog.New(slog.DiscardHandler),
		Timeout: time.Minute, SettleWindow: settleWindow, Observe: func(string, int, time.Duration) {},
		Transport: transportFunc(func(r *http.Request) (*http.Response, error) {
			r = r.Clone(r.Context())
			r.URL.Path = strings.TrimPrefix(r.URL.Path, "/secret")
			return transport.RoundTrip(r)
		}),
	}
	for _, option := range options {
		option(&cfg)
	}
	return mirror.New(cfg)
}

type transportFunc func(*http.Request) (*http.Response, error)

func (f transportFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// serve returns a client of a handler in memory.
func serve(handler http.HandlerFunc, options ...func(*mirror.Config)) *mirror.Client {
	return newClient(transportFunc(func(r *http.Request) (*http.Response, error) {
		w := httptest.NewRecorder()
		handler(w, r)
		return w.Result(), nil
	}), options...)
}

func TestRedirectsStayOnTheHost(t *testing.T) {
	for location, want := range map[string][]string{
		"/moved":                        {"/api/v1/blocks", "/moved"},
		"/loop":                         {"/api/v1/blocks", "/loop", "/loop", "/loop"},
		"http://other.invalid/moved":    {"/api/v1/blocks"},
		"http://mirror.invalid:1/moved": {"/api/v1/blocks"},
		"https://mirror.invalid/moved":  {"/api/v1/blocks"},
	} {
		var asked []string
		_, err := serve(func(w http.ResponseWriter, r *http.Request) {
			if asked = append(asked, r.URL.Path); r.URL.Path == "/moved" {
				_, _ = io.WriteString(w, `{"blocks":[]}`)
			} else {
				http.Redirect(w, r, location, http.StatusFound)
			}
		}).Newest(t.Context(), 1)
		if !slices.Equal(asked, want) || (err == nil) != (location == "/moved") {
			t.Errorf("%s: asked %v, want %v; error: %v", location, asked, want, err)
		}
	}
}

func TestSpoiledAnswerIsAnErrorWithoutTheURL(t *testing.T) {
	for _, fault := range []simnet.Fault{
		{Status: http.StatusBadGateway}, {Hang: true}, {Cut: true}, {Truncate: true}, {Oversize: 32 << 20},
		{Body: "<html>"}, {Body: "{}"}, {Body: "null"}, {Body: `{"blocks":[{}]}`},
	} {
		synctest.Test(t, func(t *testing.T) {
			node := simnet.New()
			node.Inject(fault)
			if _, err := newClient(node.Transport()).Newest(t.Context(), 1); err == nil || strings.Contains(err.Error(), "secret") {
				t.Errorf("%+v: got %v", fault, err)
			}
		})
	}
}

func TestStatus429PausesEveryRequest(t *testing.T) {
	for retryAfter, want := range map[string][2]time.Duration{
		"":                              {125 * time.Millisecond, 385 * time.Millisecond},
		"soon":                          {125 * time.Millisecond, 385 * time.Millisecond},
		"10":                            {10 * time.Second, 12 * time.Second},
		"Sat, 01 Jan 2000 00:00:20 GMT": {20 * time.Second, 23 * time.Second}, // a bubble's clock starts that midnight
		"86400":                         {5 * time.Minute, 6 * time.Minute},
	} {
		synctest.Test(t, func(t *testing.T) {
			node, began := simnet.New(), time.Now()
			node.Inject(simnet.Fault{Status: http.StatusTooManyRequests, RetryAfter: retryAfter, Times: 1})
			client := newClient(node.Transport())
			_, err := client.Newest(t.Context(), 1)
			for err != nil && time.Since(began) <= want[1] {
				time.Sleep(want[0] / 25)
				_, err = client.BlockAt(t.Context(), 1)
			}
			if took, n := time.Since(began), node.Count(simnet.AllRoutes); took < want[0] || took > want[1] || n != 2 {
				t.Errorf("Retry-After %q: paused %v with %d requests, want %v with 2", retryAfter, took, n, want)
			}
		})
	}
}

func TestEmptyPageReachesOnlyWhatHasSettled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := simnet.NewAt(time.Now().Add(-time.Hour))
		client, genesis := newClient(node.Transport()), mirror.Timestamp(node.Head().To)
		reaches := func(when string, want mirror.Timestamp) {
			t.Helper()
			if _, err := client.Newest(t.Context(), 1); err != nil {
				t.Fatal(err)
			}
			page, err := client.Logs(t.Context(), mirror.LogQuery{}, mirror.Span{After: event.End(genesis), Through: mirror.Timestamp(node.Head().To)})
			if err != nil || page.Reached != event.End(want) {
				t.Errorf("%s: reached %v, want the end of %v; error: %v", when, page.Reached, want, err)
			}
		}
		reaches("at first", genesis)
		time.Sleep(time.Second)
		old := node.MineAt(time.Now().Add(-30 * time.Minute))
		head := mirror.Timestamp(node.Mine().To)
		reaches("when a backlog has just appeared", genesis)
		time.Sleep(settleWindow)
		reaches("a window later", head.Add(-settleWindow))
		node.Rewind(old.Number)
		reaches("with the head moved back", mirror.Timestamp(old.To).Add(-settleWindow))
	})
}

func TestPageTooLargeIsAskedForInSmallerParts(t *testing.T) {
	node := simnet.New()
	span := mirror.Span{After: event.End(mirror.Timestamp(node.Head().To))}
	span.Through = mirror.Timestamp(node.MineLogs(make([]simnet.Log, 30)...).To)
	node.Inject(simnet.Fault{Oversize: 32 << 20, Times: 1})
	page, err := newClient(node.Transport()).Logs(t.Context(), mirror.LogQuery{}, span)
	if err != nil || len(page.Rows) != 10 || !page.More {
		t.Errorf("got %d rows, more: %v, error: %v; want 10 and more", len(page.Rows), page.More, err)
	}
}
