package transports_test

import (
	"strings"
	"testing"

	"subrelay/test/harness"
)

// expectTurnedAway expects a refusal, which a socket may have as the reason for its close.
func (s stream) expectTurnedAway(words string) {
	s.t.Helper()
	if it := s.next(); it.kind != failure && it.kind != closed || !strings.Contains(it.text, words) {
		s.t.Fatalf("got %s, want a refusal with %q: %.500s", it.kind, words, it.text)
	}
	s.close()
}

// expectWorks expects the only subscription to get the next block's logs.
func (s *site) expectWorks(st stream) {
	s.t.Helper()
	s.awaitSubscriptions(1)
	st.expectResults(logMarkers(s.mine())...)
}

func TestCountedLimitsAreSharedAndGivenBack(t *testing.T) {
	t.Parallel()
	for _, limit := range []string{"WS_CONNECTION_LIMIT_PER_IP", "WS_SUBSCRIPTION_LIMIT_PER_IP"} {
		t.Run(limit, func(t *testing.T) {
			s := newSite(t, limit+"=1", "WS_REQUEST_MAX_WAIT=100ms")
			for _, holder := range transports {
				held := holder.open(s, allLogs)
				s.expectWorks(held)
				for _, tr := range transports {
					t.Log(holder.name, tr.name)
					tr.open(s, allLogs).expectTurnedAway(limit)
				}
				held.expectResults(logMarkers(s.mine())...)
				held.close()
				s.expectEmpty()
			}
		})
	}
}

func TestRateLimit(t *testing.T) {
	onEachTransport(t, func(s *site, tr transport) {
		over := allLogs.with("fromBlock", "0x1").with("toBlock", "0x1")
		s.mirror.Mine()
		s.mine()
		harness.Eventually(s.t, "a refusal", func() bool {
			st := tr.open(s, over)
			defer st.close()
			it := st.next()
			if it.kind != end {
				st.check(it, failure, `"code":-32005`, "WS_REQUEST_RATE_PER_IP")
			}
			return it.kind != end
		})
		s.expectEmpty()
	}, "WS_REQUEST_RATE_PER_IP=1", "WS_REQUEST_MAX_WAIT=0")
}

func TestMemoryLimit(t *testing.T) {
	onEachTransport(t, func(s *site, tr transport) {
		block := s.mine()
		s.awaitHead()
		var held []stream
		for n := 0; ; n++ {
			if n == 90 {
				s.t.Fatal("no subscription is refused")
			}
			topics := []any{block.Logs[0].Topics[0]}
			for i := range 100 {
				topics = append(topics, harness.IdleTopic(100*n+i))
			}
			st := tr.open(s, allLogs.with("topics", []any{topics}).with("fromBlock", harness.Hex(block.Number)))
			held = append(held, st)
			if it := st.next(); it.kind != result {
				st.check(it, it.kind, "WS_MEMORY_LIMIT_PER_IP")
				break
			}
		}
		if len(held) == 1 {
			s.t.Error("not even one fitted")
		}
		for _, st := range held {
			st.close()
		}
		s.expectEmpty()
	}, "WS_MEMORY_LIMIT_PER_IP=256KiB")
}

func TestOrigins(t *testing.T) {
	onEachTransport(t, func(s *site, tr transport) {
		tr.open(s, allLogs, "Origin: https://other.example").expect(failure, "status 403", "WS_ALLOWED_ORIGINS")
		s.expectWorks(tr.open(s, allLogs, "Origin: https://app.example"))
	}, "WS_ALLOWED_ORIGINS=https://app.example")
}

func TestAuthRequired(t *testing.T) {
	onEachTransport(t, func(s *site, tr transport) {
		tr.open(s, allLogs).expectTurnedAway("Unauthorized")
		for _, token := range []string{"nonsense", harness.Token(s.t, "alice", object{"exp": 1})} {
			tr.open(s, allLogs, "Authorization: Bearer "+token).expect(failure, "status 401")
		}
		s.expectEmpty()
		s.expectWorks(tr.open(s, allLogs, as(s.t, "alice")))
	}, "AUTH_REQUIRED=true")
}

func TestAccessRules(t *testing.T) {
	onEachTransport(t, func(s *site, tr transport) {
		tr.open(s, resource("bill")).expectFailure(harness.CodeUnauthorized, "Unauthorized")
		tr.open(s, resource("bill"), as(s.t, "alice", "visitor")).expectFailure(harness.CodeUnauthorized, "Unauthorized")
		tr.open(s, order{"stored", object{"id": s.store()}}, as(s.t, "bob")).expect(failure)

		st := tr.open(s, resource("bill"), as(s.t, "alice", "customer"))
		s.awaitSubscriptions(1)
		s.publish("bill", "1", `{"customerId":"bob"}`)
		s.publish("bill", "2", `{"customerId":"alice"}`)
		st.expectResults(`"customerId":"alice"`)
	})
}
