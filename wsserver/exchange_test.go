package wsserver

import (
	"context"
	"encoding/json"
	"slices"
	"testing"
	"testing/synctest"

	"subrelay/internal/fair"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
)

// A reply that is written is not taken back, so it must have all that was used up.
func TestBatchIsNotAnsweredWithoutAResultThatItUsedUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newPacedServer(0, 0)
		s.shared.Processors = fair.NewGate(0) // busy for as long as the socket lasts
		s.methods["poll"] = handledBy(func(ctx context.Context, _ json.RawMessage) (any, error) {
			return jsonrpc.Retractable{Result: "logs", Retract: func() {}}, memory.Grow(ctx, 32<<10)
		})
		ctx, closeSocket := context.WithCancel(t.Context())
		tab := memory.New(memory.Limit{}, memory.Limit{}).Account("").NewTab()
		x := s.newExchange(ctx, "", []byte("["+callOf(1, "net_listening")+","+callOf(2, "poll")+"]"), tab)
		x.turn.Calls = len(x.calls)
		go func() {
			synctest.Wait()
			closeSocket()
		}()
		if reply := x.run(ctx); reply != nil || len(x.retractions) != 1 {
			t.Errorf("got %s, with %d to take back", slices.Concat(reply...), len(x.retractions))
		}
	})
}
