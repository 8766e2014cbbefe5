package mirror

import (
	"context"
	"net/url"
)

// Record is all of a row of the transactions route.
type Record struct {
	Timestamp      Timestamp     `json:"consensus_timestamp"`
	ID             string        `json:"transaction_id"` // as payer-seconds-nanos
	Hash           []byte        `json:"transaction_hash"`
	Name           string        `json:"name"`
	Result         string        `json:"result"`
	Entity         EntityID      `json:"entity_id"`
	Nonce          uint64        `json:"nonce"`
	Scheduled      bool          `json:"scheduled"`
	Fee            int64         `json:"charged_tx_fee"`
	Memo           []byte        `json:"memo_base64"`
	Transfers      []Transfer    `json:"transfers"`
	TokenTransfers []Transfer    `json:"token_transfers"`
	NFTTransfers   []NFTTransfer `json:"nft_transfers"`
}

// Position returns the record's place in its list.
func (r Record) Position() Position { return Position{Time: r.Timestamp, Index: ResultIndex} }

// Transfer is what one account gains or loses, of HBAR or of a token.
type Transfer struct {
	Token   EntityID `json:"token_id"`
	Account EntityID `json:"account"`
	Amount  int64    `json:"amount"`
}

// NFTTransfer has no sender for a mint, and no receiver for a burn.
type NFTTransfer struct {
	Token    EntityID `json:"token_id"`
	Serial   int64    `json:"serial_number"`
	Sender   EntityID `json:"sender_account_id"`
	Receiver EntityID `json:"receiver_account_id"`
}

type recordRow struct {
	Record
	flaws
}

func (r *recordRow) id() rowID   { return identify(r.Timestamp, r.ID, r.Nonce, r.Scheduled) }
func (r *recordRow) blank() bool { return r.Timestamp == 0 && r.Name == "" }

func (r *recordRow) place() place {
	return place{Position: r.Position(), row: r, timeField: "consensus_timestamp"}
}

func (r *recordRow) at(p Position) Record {
	record := r.Record
	record.Timestamp = p.Time
	return record
}

type recordList struct {
	Transactions []recordRow `json:"transactions"`
	links
}

func (l *recordList) valid() bool              { return l.Transactions != nil }
func (l *recordList) size() int                { return len(l.Transactions) }
func (l *recordList) row(i int) listed[Record] { return &l.Transactions[i] }

func (l *recordList) inspect(*Client, request) {
	for i := range l.Transactions {
		r := &l.Transactions[i]
		r.checkName("name", &r.Name)
		r.checkName("result", &r.Result)
		r.checkName("transaction_id", &r.ID)
		r.checkID("entity_id", &r.Entity)
		r.checkQuantity("nonce", &r.Nonce)
		r.require("name", r.Name != "")
	}
}

// RecordQuery selects transactions. The zero value selects all.
type RecordQuery struct {
	// Accounts are up to 100 payers, or parties to HBAR or a fungible token.
	Accounts []EntityID
	Types    []string // likewise up to 100
	Result   string   // success or fail

	// Once is set if the caller will not look again, as for [Client.LogsOnce].
	Once bool
}

// Records returns the first page of the transactions in span that q selects, and perhaps more.
func (c *Client) Records(ctx context.Context, q RecordQuery, span Span) (Page[Record], error) {
	req := listRequest(transactionsRoute, since(span.After, ResultIndex))
	for _, account := range q.Accounts {
		req.query.Add("account.id", string(account))
	}
	for _, name := range q.Types {
		req.query.Add("transactiontype", name)
	}
	if q.Result != "" {
		req.query.Set("result", q.Result)
	}
	if q.Once {
		req.needs = span.Through
	}
	return list[Record, recordList](ctx, c, req, span)
}

// KnowsType reports whether the mirror node can be asked for a type of transaction.
func (c *Client) KnowsType(ctx context.Context, name string) (bool, error) {
	_, err := lookup[recordList](ctx, c, transactionsRoute, name, url.Values{"transactiontype": {name}, "limit": {"1"}})
	if isRefusal(err) { // an answer rather than a fault, since the request names something
		return false, nil
	}
	return err == nil, err
}
