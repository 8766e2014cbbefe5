package chain

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"testing"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

func TestALeaderOnAnotherChainIsNotFollowed(t *testing.T) {
	c := New(nil, Config{PollInterval: time.Second, Log: slog.New(slog.DiscardHandler)})
	for _, step := range []struct {
		number uint64
		time   mirror.Timestamp
		head   uint64
	}{
		{number: 5, time: 500, head: 5},
		{number: 90, time: 400, head: 5},
		{number: 6, time: 600, head: 6},
	} {
		block := mirror.Block{Number: step.number}
		block.Timestamp.From, block.Timestamp.To = step.time, step.time
		encoded, err := json.Marshal(update{Format: updateFormat, Blocks: []mirror.Block{block}})
		if err != nil {
			t.Fatal(err)
		}
		c.Absorb(encoded)
		if head, _ := c.Head(); head.Number != step.head {
			t.Errorf("after block %d the head is %d, want %d", step.number, head.Number, step.head)
		}
	}
}

func TestOnlyLogsAreTakenFromALeaderWithAnOlderModel(t *testing.T) {
	const released = `{"format":1,"blocks":[{"number":5,"timestamp":{"From":"9.0","To":"9.0"}}],"kind":%d,"after":{"Time":"8.0"},"reached":{"Time":"9.0"}}`
	for _, kind := range Kinds() {
		c := New(nil, Config{PollInterval: time.Second})
		if _, taken := c.Absorb(fmt.Appendf(nil, released, kind)); taken != (kind == Logs) {
			t.Errorf("kind %d was taken: %t", kind, taken)
		}
	}
}

func TestUnlistedIsNoEventToTheFirstRelease(t *testing.T) {
	receipt := &Event{Position: Position{Time: 7, Index: mirror.ResultIndex}, Block: 5, Value: &eth.Receipt{}}
	u := batchUpdate(mirror.Block{Number: 5}, Receipts, event.End(1), Batch{Events: []*Event{receipt, event.HintAt(8, 5)}, Reached: event.End(9)})
	u.Format, u.Model = updateFormat, blockModel
	encoded, _ := json.Marshal(u)
	_, batch, err := decodeUpdate(encoded)
	if err != nil || len(u.Events) != 1 || len(batch.Events) != 2 || batch.LastHint() != 8 {
		t.Errorf("sent %d events, and got %d with an unlisted one at %d: %v", len(u.Events), len(batch.Events), batch.LastHint(), err)
	}
}
