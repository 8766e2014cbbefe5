package resume

import (
	"fmt"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// place is an event's block and its index there, both in hex.
type place struct{ block, index string }

// eventType is a subscription type that can resume.
type eventType struct {
	name         string
	block, index string // the fields that place an event
	count        func(simnet.Block) int
}

func eventTypes() []eventType {
	return []eventType{
		{"logs", "blockNumber", "logIndex", func(b simnet.Block) int { return len(b.Logs) }},
		{"newHeads", "number", "", func(simnet.Block) int { return 1 }},
		{"transactionReceipts", "blockNumber", "transactionIndex", func(b simnet.Block) int { return len(b.Txs) }},
	}
}

func forEachType(t *testing.T, test func(*testing.T, eventType)) {
	t.Parallel()
	for _, typ := range eventTypes() {
		t.Run(typ.name, func(t *testing.T) { test(t, typ) })
	}
}

// in returns the places of the events in some blocks.
func (e eventType) in(blocks ...simnet.Block) (places []place) {
	for _, block := range blocks {
		for i := range e.count(block) {
			p := place{block: harness.Hex(int(block.Number))}
			if e.index != "" {
				p.index = harness.Hex(i)
			}
			places = append(places, p)
		}
	}
	return places
}

// stream is a subscription, read one event at a time.
type stream struct {
	*harness.Subscription
	t      *testing.T
	name   string // for a failure
	typ    eventType
	client *harness.Client
	unread []object // of an array of receipts
	last   object
}

func (e eventType) open(t *testing.T, relay *harness.Relay, params object) *stream {
	t.Helper()
	client := relay.Dial(t)
	return &stream{Subscription: client.Subscribe(e.name, params), t: t, name: fmt.Sprint(params), typ: e, client: client}
}

// expect expects the next events to be exactly those at some places.
func (s *stream) expect(places []place) {
	s.t.Helper()
	for n, want := range places {
		if len(s.unread) == 0 {
			result := s.Next().Params.Result
			if result[0] != '[' {
				result = []byte("[" + string(result) + "]")
			}
			s.unread = harness.Decode[[]object](s.t, result)
		}
		s.last, s.unread = s.unread[0], s.unread[1:]
		var got place
		got.block, _ = s.last[s.typ.block].(string)
		if got.index, _ = s.last[s.typ.index].(string); got != want {
			s.t.Fatalf("%s: event %d of %d is at %v, want %v", s.name, n+1, len(places), got, want)
		}
	}
}

func (s *stream) expectNothingElse() {
	s.t.Helper()
	s.client.ExpectNothingElse()
	if len(s.unread) > 0 {
		s.t.Fatalf("%s: unexpected events: %v", s.name, s.unread)
	}
}
