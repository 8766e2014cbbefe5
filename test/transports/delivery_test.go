package transports_test

import (
	"strings"
	"syscall"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// feed is a type of subscription that has cursors.
type feed struct {
	order
	markers func(...simnet.Block) []string
}

// feeds yields one of each, all of them open to alice, and each starting at the newest block.
func (s *site) feeds(yield func(feed) bool) {
	for _, f := range []feed{
		{allLogs, logMarkers},
		{order{name: "newHeads"}, headMarkers},
		{order{name: "transactionReceipts"}, receiptMarkers},
		{order{name: "stored"}, logMarkers},
	} {
		s.t.Log(f.name)
		s.mine()
		s.awaitHead()
		if f.name == "stored" {
			f.order = f.with("id", s.store())
		}
		if !yield(f) {
			return
		}
	}
}

func TestDeliveryAndResuming(t *testing.T) {
	onEachTransport(t, func(s *site, tr transport) {
		alice := as(s.t, "alice")
		for f := range s.feeds {
			live := tr.open(s, f.order, alice)
			s.awaitSubscriptions(1)
			want := f.markers(s.mine(), s.mine())
			cursors := live.expectResults(want...)
			live.close()

			want = append(want, f.markers(s.mine())...)
			resumed := tr.open(s, f.with("after", cursors[0]), alice)
			resumed.expectResults(want[1:]...)
			resumed.expectResults(f.markers(s.mine())...)
			resumed.close()
			s.expectEmpty()
		}
	})
}

// awaitHead waits until the relay has seen the newest block.
func (s *site) awaitHead() {
	s.t.Helper()
	client := s.Dial(s.t)
	defer client.Close()
	harness.AwaitHead(s.t, s.mirror, client)
}

func TestACursorIsTheSameOnEveryTransport(t *testing.T) {
	s := newSite(t)
	alice := as(t, "alice")
	for f := range s.feeds {
		first := s.mine()
		want := f.markers(first, s.mine(), s.mine(), s.mine(), s.mine(), s.mine())
		s.awaitHead()
		next := f.with("fromBlock", harness.Hex(first.Number))
		for i, tr := range transports {
			t.Log(f.name, tr.name)
			st := tr.open(s, next, alice)
			next = f.with("after", st.expectResults(want[i])[0])
			st.close()
		}
		sub := s.Dial(t, alice).Subscribe(next.name, next.params)
		harness.ExpectWords(t, sub.Next().Text, want[len(transports)])
	}
}

func TestToBlockEndsAStream(t *testing.T) {
	onEachTransport(t, func(s *site, tr transport) {
		alice := as(s.t, "alice")
		for f := range s.feeds {
			first := s.mine()
			s.awaitHead()
			bounded := f.with("fromBlock", harness.Hex(first.Number)).with("toBlock", harness.Hex(first.Number+1))
			live := tr.open(s, bounded, alice)
			live.expectResults(f.markers(first)...)
			last := s.mine()
			s.mine()
			live.expectResults(f.markers(last)...)
			live.expect(end)

			past := tr.open(s, bounded, alice)
			past.expectResults(f.markers(first, last)...)
			past.expect(end)
			s.awaitSubscriptions(0) // with both still connected
			live.close()
			past.close()
		}
		s.expectEmpty()
	})
}

func TestExpiryIsTold(t *testing.T) {
	onEachTransport(t, func(s *site, tr transport) {
		st := tr.open(s, allLogs)
		st.expectFailure(harness.CodeAborted, "WS_SUBSCRIPTION_TTL")
		st.close()
		s.expectEmpty()
	}, "WS_SUBSCRIPTION_TTL=200ms")
}

func TestShutdownIsTold(t *testing.T) {
	onEachTransport(t, func(s *site, tr transport) {
		st := tr.open(s, allLogs)
		s.awaitSubscriptions(1)
		st.expectResults(logMarkers(s.mine())...)
		s.Signal(syscall.SIGTERM)
		if tr.name == "json-rpc" { // whose clients all notice a close
			st.expect(closed, "close 1001", "shutting down")
		} else {
			st.expectFailure(harness.CodeAborted, "shutting down")
		}
		st.close()
		if code := s.Wait(); code != 0 {
			s.t.Errorf("the relay exited with %d", code)
		}
	})
}

func TestASlowReaderIsToldAndHasNoHole(t *testing.T) {
	onEachTransport(t, func(s *site, tr transport) {
		st := tr.open(s, allLogs)
		s.awaitSubscriptions(1)
		healthy := s.Dial(s.t)
		sub := healthy.Subscribe("logs")
		var want []string
		harness.Eventually(s.t, "the cut", func() bool {
			block := s.minePadded(4, 16<<10)
			sub.ExpectLogs(block.Logs...)
			want = append(want, logMarkers(block)...)
			return s.Metrics().Sum(slowReaders) > 0
		})
		it := st.next()
		for ; it.kind == result; it = st.next() {
			st.check(it, result, want[0])
			want = want[1:]
		}
		st.check(it, failure, "WS_MAX_BACKLOG")
		st.close()
		healthy.Close()
		s.expectEmpty()
	}, "WS_MAX_BACKLOG=128KiB")
}

func TestAStartThatIsNoCursorIsRefused(t *testing.T) {
	onEachTransport(t, func(s *site, tr transport) {
		for _, after := range []string{"", "nonsense", strings.Repeat("A", 34)} {
			st := tr.open(s, allLogs.with("after", after))
			st.expectFailure(harness.CodeInvalidSubscription, "cursor")
			st.close()
		}
		s.expectEmpty()
	})
}
