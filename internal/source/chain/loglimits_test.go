package chain

import (
	"encoding/json"
	"errors"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/jsonrpc"
	"subrelay/internal/source/mirror"
	"subrelay/internal/source/simnet"
)

func TestLogLimitsMakeIndexersNarrowTheirRange(t *testing.T) {
	for name, c := range map[string]struct {
		filter  string
		logs    int // in block 1
		latency time.Duration
		code    jsonrpc.Code
		words   string
	}{
		"blocks":         {`"toBlock":"0x3"`, 1, 0, jsonrpc.CodeLimitReached, "ETH_GET_LOGS_BLOCK_RANGE_LIMIT is 2"},
		"results":        {`"toBlock":"0x2"`, maxLogResults + 1, 0, jsonrpc.CodeLimitReached, "10000 logs match"},
		"logs searched":  {`"toBlock":"0x2","topics":[null]`, maxLogsSearched + 1, 0, jsonrpc.CodeLimitReached, "20000 logs to search"},
		"time":           {`"toBlock":"0x2"`, 1000, 4 * time.Second, jsonrpc.CodeLimitReached, "MIRROR_NODE_RATE_LIMIT"},
		"time, no range": {`"toBlock":"0x1"`, 1000, 4 * time.Second, jsonrpc.CodeUpstream, "did not answer"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				node := simnet.New()
				node.Mine(simnet.Tx{Synthetic: true, Logs: slices.Repeat([]simnet.Log{{}}, c.logs)})
				node.Mine()
				node.Mine()
				node.Inject(simnet.Fault{Route: simnet.RouteAnyLogs, Latency: c.latency})
				log := slog.New(slog.DiscardHandler)
				client := mirror.New(mirror.Config{
					URLs: []*url.URL{{Scheme: "http", Host: "mirror.invalid"}}, Transport: node.Transport(),
					Timeout: time.Minute, SettleWindow: time.Minute, Log: log, Observe: func(string, int, time.Duration) {},
				})
				getLogs := New(client, Config{MaxLogBlocks: 2, Log: log}).Methods()["eth_getLogs"]

				_, err := getLogs(t.Context(), json.RawMessage(`[{"fromBlock":"0x1",`+c.filter+`}]`))
				got, _ := errors.AsType[*jsonrpc.Error](err)
				if got == nil || got.Code != c.code || !strings.Contains(got.Message, c.words) {
					t.Fatalf("got %v, want %d with %q", err, c.code, c.words)
				}
				for _, phrase := range []string{"block range too large", "query returned more than"} {
					if strings.Contains(got.Message, phrase) != (c.code == jsonrpc.CodeLimitReached) {
						t.Errorf("%q is wrong about %q", got.Message, phrase)
					}
				}
			})
		})
	}
}
