package native

import (
	"context"
	"slices"
	"strings"
	"unicode/utf8"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// Transaction is one of any type, as a client gets it.
type Transaction struct {
	ID             string           `json:"transactionId"`
	Timestamp      event.Timestamp  `json:"consensusTimestamp"`
	Hash           mirror.Hex       `json:"hash"`
	Type           string           `json:"type"`
	Result         string           `json:"result"`
	Payer          mirror.EntityID  `json:"payer"`
	Entity         *mirror.EntityID `json:"entityId"`
	Nonce          uint64           `json:"nonce"`
	Scheduled      bool             `json:"scheduled"`
	Fee            int64            `json:"fee,string"`
	Memo           *string          `json:"memo,omitempty"`
	MemoBase64     []byte           `json:"memoBase64"`
	Transfers      []Transfer       `json:"transfers"`
	TokenTransfers []Transfer       `json:"tokenTransfers"`
	NFTTransfers   []NFTTransfer    `json:"nftTransfers"`
}

// Transfer is what one account gains or loses, in the smallest unit.
type Transfer struct {
	Token   mirror.EntityID `json:"tokenId,omitempty"` // absent for HBAR
	Account mirror.EntityID `json:"account"`
	Amount  int64           `json:"amount,string"`
}

// NFTTransfer has no sender for a mint, and no receiver for a burn.
type NFTTransfer struct {
	Token    mirror.EntityID  `json:"tokenId"`
	Serial   int64            `json:"serialNumber"`
	Sender   *mirror.EntityID `json:"sender"`
	Receiver *mirror.EntityID `json:"receiver"`
}

func transactionOf(r mirror.Record) *Transaction {
	payer, _, _ := strings.Cut(r.ID, "-")
	t := &Transaction{
		ID: r.ID, Timestamp: r.Timestamp, Hash: r.Hash, Type: r.Name, Result: r.Result, Payer: mirror.EntityID(payer), Entity: orNil(r.Entity),
		Nonce: r.Nonce, Scheduled: r.Scheduled, Fee: r.Fee, Memo: textOf(r.Memo), MemoBase64: append([]byte{}, r.Memo...),
		Transfers: transfersOf(r.Transfers), TokenTransfers: transfersOf(r.TokenTransfers), NFTTransfers: []NFTTransfer{},
	}
	for _, n := range r.NFTTransfers {
		t.NFTTransfers = append(t.NFTTransfers, NFTTransfer{n.Token, n.Serial, orNil(n.Sender), orNil(n.Receiver)})
	}
	return t
}

func transfersOf(rows []mirror.Transfer) []Transfer {
	transfers := make([]Transfer, len(rows))
	for i, row := range rows {
		transfers[i] = Transfer(row)
	}
	return transfers
}

func orNil(id mirror.EntityID) *mirror.EntityID {
	if id == "" {
		return nil
	}
	return &id
}

// textOf returns nil for bytes that are not UTF-8.
func textOf(data []byte) *string {
	if !utf8.Valid(data) {
		return nil
	}
	return new(string(data))
}

// Accounts returns its payer, and each party to a transfer. Some may be there twice.
func (t *Transaction) Accounts() []mirror.EntityID {
	accounts := []mirror.EntityID{t.Payer}
	for _, transfer := range slices.Concat(t.Transfers, t.TokenTransfers) {
		accounts = append(accounts, transfer.Account)
	}
	for _, n := range t.NFTTransfers {
		for _, party := range []*mirror.EntityID{n.Sender, n.Receiver} {
			if party != nil {
				accounts = append(accounts, *party)
			}
		}
	}
	return accounts
}

// Tokens returns those that it moves, and the entity that it is about, which may be one.
func (t *Transaction) Tokens() (tokens []mirror.EntityID) {
	for _, transfer := range t.TokenTransfers {
		tokens = append(tokens, transfer.Token)
	}
	for _, n := range t.NFTTransfers {
		tokens = append(tokens, n.Token)
	}
	if t.Entity != nil {
		tokens = append(tokens, *t.Entity)
	}
	return tokens
}

// Transactions returns a reader of those that q selects, and perhaps more.
func (s *Source) Transactions(q mirror.RecordQuery) event.Reader {
	return s.following(s.transactions(q))
}

// RereadTransactions returns a reader of all those that have settled.
func (s *Source) RereadTransactions() event.Rereader {
	return s.transactions(mirror.RecordQuery{Once: true})
}

func (s *Source) transactions(q mirror.RecordQuery) spanReader {
	return s.records(q, transactionIndex, func(r mirror.Record) any { return transactionOf(r) })
}

// records returns a reader of what some rows of the list of transactions stand for.
func (s *Source) records(q mirror.RecordQuery, index int32, valueOf func(mirror.Record) any) spanReader {
	client := s.chain.Mirror()
	pager := mirror.NewPager(client, func(ctx context.Context, span event.Span) (mirror.Page[mirror.Record], error) {
		return client.Records(ctx, q, span)
	})
	if q.Once {
		pager.Patient()
	}
	var reached event.Position // by the last page, in the list's own terms
	return func(ctx context.Context, span event.Span) (event.Batch, error) {
		listed := listSpan(span, index)
		if reached.Index == mirror.ResultIndex && listed.After == event.End(reached.Time) {
			listed.After = reached
		}
		page, err := pager.Page(ctx, listed)
		if err != nil {
			return event.Batch{}, err
		}
		reached = page.Reached
		batch := batchOf(page, span, q.Once)
		for _, row := range page.Rows {
			batch.Events = append(batch.Events, &event.Event{Position: event.Position{Time: row.Timestamp, Index: index}, Value: valueOf(row)})
		}
		return batch, s.chain.Number(ctx, batch.Events)
	}
}
