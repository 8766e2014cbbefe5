package transports_test

import (
	"strconv"
	"testing"

	"subrelay/test/harness"
)

func inEachDialect(t *testing.T, test func(*site, dialect), settings ...string) {
	t.Parallel()
	for _, d := range []dialect{current, legacy} {
		t.Run(d.name, func(t *testing.T) { test(newSite(t, settings...), d) })
	}
}

// speak opens a socket and sends some messages.
func (s *site) speak(d dialect, messages ...string) (socket, stream) {
	s.t.Helper()
	k, refusal := s.dial("/graphql", d.name)
	if refusal != nil {
		s.t.Fatalf("got %s", refusal.Status)
	}
	for _, message := range messages {
		k.send(message)
	}
	return k, k.stream(d)
}

func logIn(token string) string {
	return encode(object{"type": "connection_init", "payload": object{"authorization": token}})
}

func TestCloseCodes(t *testing.T) {
	s := newSite(t)
	subscribe := current.start("1", allLogs)
	for _, c := range []struct {
		code     int
		messages []string
	}{
		{4400, []string{"not JSON"}},
		{4400, []string{"null"}},
		{4400, []string{connectionInit, `{"type":"start","id":"1"}`}},
		{4400, []string{connectionInit, current.start("", allLogs)}},
		{4400, []string{connectionInit, `{"type":"complete"}`}},
		{4401, []string{subscribe}},
		{4403, []string{logIn("Bearer nonsense"), subscribe}},
		{4408, nil},
		{4409, []string{connectionInit, subscribe, subscribe}},
		{4429, []string{connectionInit, connectionInit}},
	} {
		t.Log(c.messages)
		_, st := s.speak(current, c.messages...)
		st.expect(closed, "close "+strconv.Itoa(c.code))
		st.close()
	}
	s.expectEmpty()
}

func TestATokenInConnectionParams(t *testing.T) {
	inEachDialect(t, func(s *site, d dialect) {
		_, st := s.speak(d, logIn("Bearer "+harness.Token(s.t, "alice", nil)), d.start("1", allLogs))
		s.expectWorks(st)
	}, "AUTH_REQUIRED=true")
}

// The next subscribe follows the stop at once, and needs the slot that it frees.
func TestAStoppedOperationFreesItsIDAndItsSlot(t *testing.T) {
	inEachDialect(t, func(s *site, d dialect) {
		block := s.mine()
		s.awaitHead()
		heads := order{"newHeads", object{"fromBlock": harness.Hex(block.Number)}}
		k, st := s.speak(d, connectionInit, d.cancel("unknown"))
		for range 40 {
			k.send(d.start("1", heads))
			st.expectResults(headMarkers(block)...)
			for range 5 { // which are stopped before they have started
				k.send(d.cancel("1"))
				k.send(d.start("1", allLogs))
			}
			k.send(d.cancel("1"))
		}
		st.close()
		s.expectEmpty()
	}, "WS_SUBSCRIPTION_LIMIT=1", "WS_REQUEST_RATE_PER_IP=0")
}

func TestACompleteOperationFreesItsIDAndItsSlot(t *testing.T) {
	inEachDialect(t, func(s *site, d dialect) {
		block := s.mine()
		s.awaitHead()
		once := order{"newHeads", object{"fromBlock": harness.Hex(block.Number), "toBlock": harness.Hex(block.Number)}}
		k, st := s.speak(d, connectionInit)
		for range 10 {
			k.send(d.start("1", once))
			st.expectResults(headMarkers(block)...)
			st.expect(end, `"id":"1"`)
		}
	}, "WS_SUBSCRIPTION_LIMIT=1")
}

func TestAnAbortEndsOneOperation(t *testing.T) {
	inEachDialect(t, func(s *site, d dialect) {
		id := s.store()
		k, st := s.speak(d, logIn(harness.Token(s.t, "alice", nil)), d.start("doomed", order{"stored", object{"id": id}}), d.start("other", allLogs))
		s.awaitSubscriptions(2)
		harness.ExpectResult(s.t, s.Dial(s.t, as(s.t, "alice")).Call("relay_deleteSubscription", id), "true")
		st.expect(failure, `"id":"doomed"`, `"code":-32611`, "deleted")
		s.expectWorks(st)

		k.send(d.cancel("other"))
		s.awaitSubscriptions(0)
		k.send(d.start("doomed", allLogs))
		s.expectWorks(st)
	})
}
