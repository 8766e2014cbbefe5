package store

import (
	"errors"
	"testing"
	"time"

	"subrelay/internal/testkit/redistest"
)

func TestAChangeWhoseAnswerIsCutOffIsMadeOnce(t *testing.T) {
	t.Parallel()
	redistest.BehindProxy(t, func(t *testing.T, p *redistest.Proxy) {
		const change = "{stored}:index"
		r := onServer(t, p.Server, p.URL)
		r.Total.Max = 1
		p.Cut(change, nil, func() { r.create("a", alice) })

		raise := func(record *Record) { record.Priority++ }
		another := func() {
			if _, err := r.Update("a", raise); err != nil {
				t.Error(err)
			}
		}
		p.Cut("ZCARD", another, func() { r.update("a", raise) })
		if got, err := r.Get("a"); err != nil || got.Priority != 2 || got.Revision != 3 {
			t.Errorf("after two updates: %+v, %v", got, err)
		}

		p.Cut(change, nil, func() { must(t, r.Delete("a")) })
		r.expectEmpty()
	})
}

func TestAFullRedisRefusesOnlyACreate(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	r := onServer(t, server, server.URL)
	r.create("a", alice)
	server.Fill()
	r = onServer(t, server, server.URL)

	if err := r.Create(newRecord("b", alice)); !errors.Is(err, ErrNoRoom) {
		t.Errorf("got %v, want %v", err, ErrNoRoom)
	}
	r.expectIndex(OwnedBy(alice), "a")
	r.age("a", 2*time.Hour)
	_, err := r.Touch("a")
	must(t, err)
	must(t, r.Delete("a"))
	r.expectEmpty()
}
