package native

import (
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// stored opens a record. Each result is its data, with its cursor.
func stored(t *testing.T, relay *harness.Relay, params object) results {
	next := of(t, relay.Dial(t).Subscribe("stored", params))
	return func() object {
		result := next()
		data := result["data"].(object)
		data["cursor"], data["storedType"] = result["cursor"], result["type"]
		return data
	}
}

func create(t *testing.T, relay *harness.Relay, filters ...object) any {
	return harness.ResultOf[object](t, relay.Dial(t), "relay_createSubscription", object{"filters": filters})["id"]
}

func TestAStoredSubscriptionOutlivesItsRelay(t *testing.T) {
	forEachFeed(t, func(t *testing.T, s *site, f feed) {
		s.mine(f, "before")
		relay := s.serve()
		id := create(t, relay, f.with("type", f.name))
		s.mine(f, "a", "b")
		last := stored(t, relay, object{"id": id}).expect(t, f.label, "a")
		relay.Stop()
		s.mine(f, "c")

		next := stored(t, s.serve(), object{"id": id, "after": last["cursor"]})
		next.expect(t, f.label, "b", "c")
		s.mine(f, "d")
		next.expect(t, f.label, "d")
	})
}

func TestAStoredSubscriptionKeepsOneOrderOfSeveralTypes(t *testing.T) {
	s := newSite(t)
	relay := s.serve("MIRROR_NODE_SETTLE_WINDOW=1s")
	id := create(t, relay, object{"type": "logs"}, object{"type": "topicMessages", "topicId": topic}, object{"type": "transactions", "accounts": alice})
	submit := simnet.Submit(topic, "a")
	submit.From = alice
	s.Mine(submit, simnet.PayToken(coin, alice, bob, 1))
	s.Mine(simnet.Submit(topic, "b"), simnet.PayToken(coin, bob, carol, 1))

	want := []string{"transactions", "topicMessages", "logs", "transactions", "topicMessages"}
	next := stored(t, relay, object{"id": id})
	var cursors []any
	for _, typ := range want {
		cursors = append(cursors, next.expect(t, "storedType", typ)["cursor"])
	}
	for i, cursor := range cursors[:len(cursors)-1] {
		stored(t, relay, object{"id": id, "after": cursor}).expect(t, "storedType", want[i+1:]...)
	}
}
