package tail

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	messageFormat     = "%-15v  %9v  %-13v  %v\n"
	transactionFormat = "%-15v  %-22v  %-13v  %-13v  %v\n"
	maxMoves          = 6 // of one transaction
)

func messageRow(encoded json.RawMessage) string {
	var m struct {
		ConsensusTimestamp, PayerAccountID string
		SequenceNumber, Missing            uint64
		Message                            []byte
		Text                               *string
	}
	_ = json.Unmarshal(encoded, &m) // what is missing shows as zero
	what := fmt.Sprintf("%d bytes", len(m.Message))
	if m.Text != nil {
		what = brief(*m.Text)
	}
	if m.Missing > 0 {
		what = fmt.Sprintf("(after %d missing) %s", m.Missing, what)
	}
	return fmt.Sprintf(messageFormat, clock(m.ConsensusTimestamp), m.SequenceNumber, printable(m.PayerAccountID), printable(what))
}

func transactionRow(encoded json.RawMessage) string {
	var tx struct {
		ConsensusTimestamp, Type, Result, Payer string
		Transfers, TokenTransfers               []struct{ TokenID, Account, Amount string }
		NFTTransfers                            []struct {
			TokenID, Receiver string
			SerialNumber      json.Number
		}
	}
	_ = json.Unmarshal(encoded, &tx) // what is missing shows as zero

	// Tokens come first, since fees give every transaction some HBAR to show.
	var moves []string
	for _, nft := range tx.NFTTransfers {
		moves = append(moves, fmt.Sprintf("%s=%s#%s", cmp.Or(nft.Receiver, "nobody"), nft.TokenID, nft.SerialNumber))
	}
	for _, t := range tx.TokenTransfers {
		moves = append(moves, fmt.Sprintf("%s=%s(%s)", t.Account, t.Amount, t.TokenID))
	}
	for _, t := range tx.Transfers {
		moves = append(moves, t.Account+"="+t.Amount)
	}
	if more := len(moves) - maxMoves; more > 0 {
		moves = append(moves[:maxMoves], fmt.Sprintf("+%d more", more))
	}
	return fmt.Sprintf(transactionFormat, clock(tx.ConsensusTimestamp),
		printable(tx.Type), printable(tx.Result), printable(tx.Payer), printable(strings.Join(moves, " ")))
}

// clock shows a consensus timestamp to the second.
func clock(timestamp string) string {
	whole, _, _ := strings.Cut(timestamp, ".")
	seconds, _ := strconv.ParseInt(whole, 10, 64)
	return time.Unix(seconds, 0).Format(time.Stamp)
}
