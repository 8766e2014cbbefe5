package eth

import "strconv"

// Log is an event that a contract or a token emitted.
type Log struct {
	Address          Address  `json:"address"`
	Topics           []Hash   `json:"topics"`
	Data             Bytes    `json:"data"`
	BlockNumber      Quantity `json:"blockNumber"`
	BlockHash        Hash     `json:"blockHash"`
	BlockTimestamp   Quantity `json:"blockTimestamp"`
	TransactionHash  Hash     `json:"transactionHash"`
	TransactionIndex Quantity `json:"transactionIndex"`
	LogIndex         Quantity `json:"logIndex"`
	Removed          bool     `json:"removed"` // always false: Hedera's blocks are final

	// LongZero is the emitter's other address. It equals Address for an
	// emitter that has no EVM address of its own.
	LongZero Address `json:"-"`
}

// JSON returns what json.Marshal does, with no reflection and as a rule one allocation.
// Every live log is encoded, so this is on the way of every notification.
func (l *Log) JSON() []byte {
	const fixedSize, topicSize = 375, len(`"0x",`) + 2*len(Hash{})
	b := make([]byte, 0, fixedSize+topicSize*len(l.Topics)+2*len(l.Data))
	b = appendHex(append(b, `{"address":"`...), l.Address[:])
	b = append(b, `","topics":[`...)
	for i, topic := range l.Topics {
		if i > 0 {
			b = append(b, ',')
		}
		b = append(appendHex(append(b, '"'), topic[:]), '"')
	}
	b = appendHex(append(b, `],"data":"`...), l.Data)
	b = l.BlockNumber.append(append(b, `","blockNumber":"`...))
	b = appendHex(append(b, `","blockHash":"`...), l.BlockHash[:])
	b = l.BlockTimestamp.append(append(b, `","blockTimestamp":"`...))
	b = appendHex(append(b, `","transactionHash":"`...), l.TransactionHash[:])
	b = l.TransactionIndex.append(append(b, `","transactionIndex":"`...))
	b = l.LogIndex.append(append(b, `","logIndex":"`...))
	b = strconv.AppendBool(append(b, `","removed":`...), l.Removed)
	return append(b, '}')
}

// Size is about the memory that the log takes once it is encoded, which most never are.
func (l *Log) Size() int { return 1200 + 3*len(l.Data) }
