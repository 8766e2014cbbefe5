package filters

import (
	"errors"
	"log/slog"
	"testing"

	"subrelay/internal/cluster"
	"subrelay/internal/testkit/redistest"
)

func onRedis(t *testing.T, url string) Redis {
	t.Helper()
	fleet, err := cluster.New(cluster.Config{URL: url, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { fleet.Close() })
	fleet.Join()
	return NewRedis(fleet)
}

func expectSwap(t *testing.T, b Redis, from, to string) {
	t.Helper()
	if swapped, err := b.Swap("f", []byte(from), []byte(to)); !swapped || err != nil {
		t.Errorf("swapping %s for %s: got %v, %v", from, to, swapped, err)
	}
}

func expectDelete(t *testing.T, b Redis, want bool) {
	t.Helper()
	if existed, err := b.Delete("f"); existed != want || err != nil {
		t.Errorf("deleting: got %v, %v, want %v", existed, err, want)
	}
}

func TestAChangeWhoseAnswerIsCutOffIsMadeOnce(t *testing.T) {
	redistest.BehindProxy(t, func(t *testing.T, p *redistest.Proxy) {
		b := onRedis(t, p.URL)
		// Another relay's poll comes between each call and its repeat.
		p.Cut("filter:f", func() { expectSwap(t, b, "1", "2") }, func() {
			if err := b.Create("f", []byte("{}"), []byte("1")); err != nil {
				t.Error(err)
			}
		})
		p.Cut("filter:f", func() { expectSwap(t, b, "3", "4") }, func() { expectSwap(t, b, "2", "3") })
		expectSwap(t, b, "4", "5")
		p.Cut("filter:f", nil, func() { expectDelete(t, b, true) })
		expectDelete(t, b, false)
	})
}

func TestAFullRedisRefusesOnlyACreate(t *testing.T) {
	server := redistest.Start(t)
	b := onRedis(t, server.URL)
	if err := b.Create("f", []byte("{}"), []byte("1")); err != nil {
		t.Fatal(err)
	}
	server.Fill()
	if err := b.Create("g", []byte("{}"), []byte("1")); !errors.Is(err, cluster.ErrFull) {
		t.Errorf("got %v, want %v", err, cluster.ErrFull)
	}
	expectSwap(t, b, "1", "2")
	expectDelete(t, b, true)
}
