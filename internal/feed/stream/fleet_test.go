package stream

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/match"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
)

// plainSource is a kind that is only ever absorbed.
type plainSource[V any] struct {
	id    Set
	model int
}

func (s plainSource[V]) ID() Set          { return s.id }
func (plainSource[V]) Read() event.Reader { return nil }
func (plainSource[V]) Keys(*V) match.Keys { return match.Keys{} }
func (plainSource[V]) Order(*V) int64     { return 0 }
func (plainSource[V]) Unsent(*V) []any    { return nil }
func (s plainSource[V]) Traits() Traits   { return Traits{Model: s.model} }

const receipts, logs Set = 4, 8

func newStreams() *Streams {
	return New(chain.New(nil, chain.Config{PollInterval: time.Second}),
		NewKind[eth.Receipt](plainSource[eth.Receipt]{receipts, chain.Model}), NewKind[eth.Log](plainSource[eth.Log]{logs, 0}))
}

func TestALeaderOnAnotherChainIsNotFollowed(t *testing.T) {
	s := newStreams()
	for _, step := range []struct {
		number uint64
		time   event.Timestamp
		head   uint64
	}{
		{number: 5, time: 500, head: 5},
		{number: 90, time: 400, head: 5},
		{number: 6, time: 600, head: 6},
	} {
		block := mirror.Block{Number: step.number}
		block.Timestamp.From, block.Timestamp.To = step.time, step.time
		encoded, err := json.Marshal(s.chain.UpdateOf(block))
		if err != nil {
			t.Fatal(err)
		}
		s.Absorb(encoded)
		if head, _ := s.chain.Head(); head.Number != step.head {
			t.Errorf("after block %d the head is %d, want %d", step.number, head.Number, step.head)
		}
	}
}

func TestALeaderWithAnOlderModelGivesOnlyTheKindsThatAllowIt(t *testing.T) {
	const released = `{"format":1,"blocks":[{"number":5,"timestamp":{"From":"9.0","To":"9.0"}}],"kind":%d,"after":{"Time":"8.0"},"reached":{"Time":"9.0"}}`
	for _, kind := range []Set{receipts, logs} {
		if taken := newStreams().Absorb(fmt.Appendf(nil, released, kind)) == kind; taken != (kind == logs) {
			t.Errorf("kind %d was taken: %t", kind, taken)
		}
	}
}

func TestAHintIsNoEventToTheFirstRelease(t *testing.T) {
	s := newStreams()
	receipt := &event.Event{Position: event.Position{Time: 7, Index: mirror.ResultIndex}, Block: 5, Value: &eth.Receipt{}}
	sent := event.Batch{Events: []*event.Event{receipt, event.HintAt(8, 5)}, Reached: event.End(9)}
	u, _, batch, err := s.decodeUpdate(encodeUpdate(s.chain.UpdateOf(mirror.Block{Number: 5}), firstRead, s.Kind(receipts), event.End(1), sent))
	if err != nil || len(u.Events) != 1 || len(batch.Events) != 2 || batch.LastHint() != 8 {
		t.Errorf("sent %d events, and got %d with a hint at %d: %v", len(u.Events), len(batch.Events), batch.LastHint(), err)
	}
}
