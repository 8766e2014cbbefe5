package chain

import (
	"encoding/json"
	"log/slog"
	"testing"
	"time"

	"subrelay/internal/mirror"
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
