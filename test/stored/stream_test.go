package stored_test

import (
	"fmt"
	"maps"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// stream is an open stored subscription, on a socket of its own.
type stream struct {
	*harness.Subscription
	t      *testing.T
	client *harness.Client
}

func open(t *testing.T, relay *harness.Relay, user, id string, more ...object) stream {
	t.Helper()
	params := object{"id": id}
	for _, m := range more {
		maps.Copy(params, m)
	}
	client := relay.Dial(t, as(t, user)...)
	return stream{client.Subscribe("stored", params), t, client}
}

type result struct {
	Cursor, Type string
	Data         object
}

// name says which event of the chain a result is, as the functions below do.
func (r result) name() string {
	switch r.Type {
	case "logs":
		return fmt.Sprint("log ", r.Data["blockNumber"], " ", r.Data["logIndex"])
	case "transactionReceipts":
		return fmt.Sprint("receipt ", r.Data["blockNumber"], " ", r.Data["transactionIndex"])
	case "newHeads":
		return fmt.Sprint("head ", r.Data["number"])
	}
	return r.Type
}

func headName(b simnet.Block) string { return fmt.Sprintf("head %#x", b.Number) }

func logNames(logs ...simnet.MinedLog) (names []string) {
	for _, log := range logs {
		names = append(names, fmt.Sprintf("log %#x %#x", log.BlockNumber, log.Index))
	}
	return names
}

// allNames returns every event of some blocks, in the chain's order.
func allNames(blocks ...simnet.Block) (names []string) {
	for _, b := range blocks {
		names = append(names, headName(b))
		for _, tx := range b.Txs {
			if !tx.Synthetic {
				names = append(names, fmt.Sprintf("receipt %#x %#x", b.Number, tx.Index))
			}
			for _, log := range b.Logs {
				if log.TxIndex == tx.Index {
					names = append(names, logNames(log)...)
				}
			}
		}
	}
	return names
}

func (s stream) next() result {
	s.t.Helper()
	return harness.Decode[result](s.t, s.Next().Params.Result)
}

// expect expects the next results to be these events, and returns them.
func (s stream) expect(names ...string) (results []result) {
	s.t.Helper()
	for i, want := range names {
		if results = append(results, s.next()); results[i].name() != want {
			s.t.Fatalf("result %d is %s, want all of %q", i, results[i].name(), names)
		}
	}
	return results
}

// expectLogs expects the next results to be these logs, and returns the last one's cursor.
func (s stream) expectLogs(logs ...simnet.MinedLog) (cursor string) {
	s.t.Helper()
	for i, r := range s.expect(logNames(logs...)...) {
		expectEqual(s.t, r.Data, harness.EthereumLog(logs[i]))
		cursor = r.Cursor
	}
	return cursor
}

func (s stream) expectAbort(reason string) {
	s.t.Helper()
	notice := s.client.Next()
	harness.ExpectError(s.t, notice, harness.CodeAborted, reason)
	harness.ExpectError(s.t, notice, harness.CodeAborted, s.ID)
}
