// Package evm is the subscription types that Ethereum's clients know: logs,
// newHeads and transactionReceipts. Each is one file.
package evm

import "subrelay/internal/feed/stream"

// The kinds of event. Relays name them to each other by these numbers.
const (
	headKind stream.Set = 1 << iota
	blockKind
	receiptKind
	logKind
)
