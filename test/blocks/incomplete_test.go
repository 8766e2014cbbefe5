package blocks

import (
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestWhatLacksAnAnnouncedLogSaysSo(t *testing.T) {
	t.Parallel()
	mirror := harness.NewMirror(t)
	shown, hidden := mirror.AddContract(simnet.Address(1)), mirror.AddContract(simnet.Address(2))
	client := harness.Serve(t, mirror).Dial(t)
	release := mirror.LagShard(hidden.ID)
	block := mirror.MineLogs(simnet.Log{Address: shown.ID}, simnet.Log{Address: hidden.ID})
	for _, want := range []bool{true, false} {
		replies := []func() harness.Frame{
			client.Ask("eth_getBlockByHash", block.Hash, true), client.Ask("eth_getTransactionReceipt", block.Txs[0].Hash),
		}
		for _, reply := range replies {
			if got := reply(); !strings.Contains(got.Text, block.Hash) || strings.Contains(got.Text, `"incomplete":true`) != want {
				t.Errorf("want incomplete to be %t: %s", want, got.Text)
			}
		}
		release()
	}
}
