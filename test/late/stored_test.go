package late

import (
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

type storedResult struct {
	Cursor string
	Late   bool
	Data   object
}

func expectStored(t *testing.T, sub *harness.Subscription, log simnet.MinedLog, late bool) (cursor string) {
	t.Helper()
	got := harness.NextResult[storedResult](t, sub)
	expectEqual(t, "the log, and whether it is late",
		[]any{got.Data["transactionHash"], got.Data["logIndex"], got.Late}, []any{log.TxHash, harness.Hex(log.Index), late})
	return got.Cursor
}

func TestStoredCursorNeverMovesBack(t *testing.T) {
	mirror := newMirror(t)
	client := harness.Serve(t, mirror, "DATA_DIR="+t.TempDir()).Dial(t)
	filters := []object{{"type": "logs"}, {"type": "logs", "address": slow}} // both match the late log
	id := harness.ResultOf[object](t, client, "relay_createSubscription", object{"filters": filters})["id"]
	sub := client.Subscribe("stored", object{"id": id})

	logs, release := mineHole(mirror.Node)
	expectStored(t, sub, logs[0], false)
	furthest := expectStored(t, sub, logs[2], false)
	release()
	cursor := expectStored(t, sub, logs[1], true)
	expectEqual(t, "the late result's cursor", cursor, furthest)

	following := mirror.MineLogs(transfer(fast)).Logs[0]
	expectStored(t, sub, following, false)
	expectStored(t, client.Subscribe("stored", object{"id": id, "after": cursor}), following, false)
}
