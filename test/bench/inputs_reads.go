package main

import (
	"fmt"
	"time"
)

func getLogs(id, from, to int) []byte {
	return request(id, "eth_getLogs", fmt.Sprintf(`[{"address":%q,"fromBlock":"%#x","toBlock":"%#x"}]`, archived.token(), from, to))
}

func wholeArchive(id int) []byte { return getLogs(id, 1, archiveBlocks) }

// sameLogs asks 300 times for the same 9,000 logs.
func sameLogs(h hog) {
	h.deaf(5, func(l *line, _ int) { l.repeat(60, wholeArchive) })
}

// differentLogs asks for 300 ranges of 5,000 logs or more, no two of them the same.
func differentLogs(h hog) {
	h.deaf(5, func(l *line, socket int) {
		l.repeat(60, func(i int) []byte {
			n := h.n*300 + socket*60 + i
			return getLogs(i, 1+n%20, archiveBlocks-n/20%20)
		})
	})
}

func batchOfLogs(count int) []byte { return []byte("[" + list(count, wholeArchive) + "]") }

// batchedLogs is sameLogs in 30 batches.
func batchedLogs(h hog) {
	batch := batchOfLogs(10)
	h.deaf(5, func(l *line, _ int) { l.repeat(6, func(int) []byte { return batch }) })
}

// postedLogs is sameLogs in 100 batches over HTTP.
func postedLogs(h hog) { h.posting(100, batchOfLogs(3)) }

// fullBlocks asks 600 times for a large block, or for its receipts.
func fullBlocks(h hog) {
	h.deaf(10, func(l *line, socket int) {
		method, params := "eth_getBlockByNumber", `["%#x",true]`
		if socket%2 == 1 {
			method, params = "eth_getBlockReceipts", `["%#x"]`
		}
		l.repeat(60, func(i int) []byte { return request(i, method, fmt.Sprintf(params, fatBlock)) })
	})
}

// missingReceipts looks up 50 transactions a second that do not exist.
func missingReceipts(h hog) {
	h.listening(1, func(l *line, _ int) {
		for i := 0; h.pause(time.Second / 10); i += 5 {
			l.repeat(5, func(j int) []byte {
				return request(i+j, "eth_getTransactionReceipt", fmt.Sprintf(`["0x%064x"]`, h.unique(i+j)))
			})
		}
	})
}

// forwardedCalls makes 300 calls to which the upstream endpoint has a large answer.
func forwardedCalls(h hog) {
	h.deaf(5, func(l *line, socket int) {
		l.repeat(60, func(i int) []byte {
			return request(i, "eth_call", fmt.Sprintf(`[{"to":%q,"data":"0x%08x"},"latest"]`, busy.token(), h.unique(socket*60+i)))
		})
	})
}
