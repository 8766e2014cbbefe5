package eth

import (
	"math"
	"time"
)

// Receipt is what came of a transaction.
type Receipt struct {
	TransactionHash Hash `json:"transactionHash"`
	Placement
	Status            Quantity `json:"status"`
	Result            string   `json:"result"` // Hedera's name for the outcome
	ContractAddress   *Address `json:"contractAddress"`
	GasUsed           Quantity `json:"gasUsed"`
	CumulativeGasUsed Quantity `json:"cumulativeGasUsed"`
	EffectiveGasPrice *Big     `json:"effectiveGasPrice"`
	Logs              []*Log   `json:"logs"`
	LogsBloom         Bloom    `json:"logsBloom"`

	// Incomplete says that the mirror node has announced more than it has shown: of its logs,
	// or of the results before it, whose gas it counts.
	Incomplete bool `json:"incomplete,omitempty"`
}

// A transaction that never ran has a receipt, but often no index. Clients
// resume by index, so it gets one that no other has, and that says where it
// lies among the others: a flag, the next free index, and its time in the block.
// That stays under 2^53, which JavaScript can hold.
const (
	rejectedFlag = 1 << 52
	offsetBits   = 32
	maxIndex     = rejectedFlag>>offsetBits - 1
)

// RejectedIndex returns the index for a transaction that never ran, which came
// some time into its block, and before the one with the index next.
func RejectedIndex(next uint64, intoBlock time.Duration) uint64 {
	return rejectedFlag | min(next, maxIndex)<<offsetBits | uint64(min(max(intoBlock, 0), math.MaxUint32-1))
}

// ReceiptOrder returns a number by which the receipts of a block ascend.
func ReceiptOrder(index Quantity) int64 {
	if index&rejectedFlag != 0 {
		return int64(index &^ rejectedFlag)
	}
	return int64(min(index, maxIndex)<<offsetBits | math.MaxUint32)
}

// ReceiptIndex is the inverse of [ReceiptOrder].
func ReceiptIndex(order int64) Quantity {
	if order&math.MaxUint32 != math.MaxUint32 {
		return Quantity(order) | rejectedFlag
	}
	return Quantity(order >> offsetBits)
}
