package chain

import (
	"context"
	"fmt"
	"time"

	"subrelay/internal/jsonrpc"
)

const (
	maxLogResults = 10_000

	// maxLogsSearched bounds the work for a filter that the mirror node cannot apply.
	maxLogsSearched = 20_000

	// narrowRange has the words on which indexers ask again for fewer blocks:
	// the first phrase is Ponder's and graph-node's, the second Subsquid's. It
	// suggests no width, which Ponder would keep for all of its filters.
	narrowRange = "block range too large: query returned more than is allowed"
)

func errTooManyBlocks(width uint64, most int) error {
	return logLimitError("the range has %d blocks, and ETH_GET_LOGS_BLOCK_RANGE_LIMIT is %d unless the filter has one address", width, most)
}

func errTooManyResults() error {
	return logLimitError("more than %d logs match", maxLogResults)
}

func errTooManySearched() error {
	return logLimitError("more than %d logs to search; narrow the range, or name one address", maxLogsSearched)
}

func errTooLarge(cause error) error {
	return logLimitError("the logs are too large: %v", cause)
}

func errTooSlow() error {
	return logLimitError("the logs take more than %v to read from the mirror node within MIRROR_NODE_RATE_LIMIT", readTimeout)
}

func logLimitError(format string, args ...any) error {
	return jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: %s (%s)", fmt.Sprintf(format, args...), narrowRange)
}

// isOutOfTime reports whether a read has used up its time. The request budget
// fails a little early, as soon as it knows that a turn would come too late.
func isOutOfTime(ctx context.Context) bool {
	deadline, ok := ctx.Deadline()
	return ok && time.Until(deadline) < time.Second
}
