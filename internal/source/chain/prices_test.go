package chain

import (
	"testing"
	"time"

	"subrelay/internal/source/mirror"
)

// A day of blocks is read in turn, and the price changes every hour.
func TestPricesAreExactAndSeldomAskedFor(t *testing.T) {
	const start = mirror.Timestamp(1_700_000_123e9)
	priceAt := func(t mirror.Timestamp) uint64 { return 70 + uint64(t/mirror.Timestamp(time.Hour))%3 }
	end, asked := start.Add(24*time.Hour), 0
	var p prices
	for at := start; at < end; at = at.Add(2 * time.Second) {
		price, ask, known := p.at(at, end)
		for ; !known; price, ask, known = p.at(at, end) {
			if asked++; asked > 24*20 {
				t.Fatalf("asked %d times by %s", asked, at)
			}
			p.add(ask, priceAt(ask))
		}
		if price != priceAt(at) {
			t.Fatalf("at %s: got %d, want %d", at, price, priceAt(at))
		}
	}
	if len(p.periods) != 25 {
		t.Errorf("%d periods are kept, want 25", len(p.periods))
	}
}
