package mirror

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/fair"
)

// endless has a full page after any position, with a log each millisecond. After two seconds they are large.
func endless() func(context.Context, Span) (Page[Log], error) {
	return func(_ context.Context, span Span) (Page[Log], error) {
		time.Sleep(100 * time.Millisecond)
		page := Page[Log]{More: true, full: true, size: 100 << 10, Settled: span.Through}
		if span.After.Time > 2e9 {
			page.size = maxEarlySize
		}
		for i := range Timestamp(PageSize) {
			page.Rows = append(page.Rows, Log{Timestamp: (span.After.Time/1e6 + 1 + i) * 1e6})
		}
		page.first, page.Reached = page.Rows[0].Position(), page.Rows[PageSize-1].Position()
		return page, nil
	}
}

func TestStalledReadersHoldLittleAndNotForLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(Config{})
		for _, ip := range []string{"a", "a", "a", "b", "b", "c", "d"} {
			pager, span := NewPager(c, endless()), Span{After: event.End(1), Through: 1 << 60}
			for span.After.Time < 2e9 {
				page, _ := pager.Page(fair.With(t.Context(), fair.Claim{IP: ip}), span)
				span.After = page.Reached
			}
		}
		c.room.mu.Lock()
		if own := c.room.byOwner[owner{ip: "a"}]; own == 0 || own > roomPerOwner || c.room.clients <= roomPerOwner || c.room.clients > roomForClients {
			t.Errorf("one IP holds %d KiB, and all %d", own>>10, c.room.clients>>10)
		}
		c.room.mu.Unlock()
		time.Sleep(stockLife)
		if synctest.Wait(); len(c.room.byOwner) > 0 || c.room.clients != 0 {
			t.Errorf("%v is still held", c.room.byOwner)
		}
	})
}
