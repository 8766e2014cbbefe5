package native

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/feed"
	"subrelay/internal/feed/stream"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match"
	"subrelay/internal/source/mirror"
	source "subrelay/internal/source/native"
	"subrelay/internal/source/resource"
	"subrelay/internal/types"
)

// lookupsAtOnce is how many of a filter's addresses are looked up together.
const lookupsAtOnce = 8

// Transactions is the type transactions.
type Transactions struct{ Source *source.Source }

// Name implements [feed.Type].
func (Transactions) Name() string { return "transactions" }

// Kinds implements [feed.Type].
func (t Transactions) Kinds() []*stream.Kind {
	return []*stream.Kind{stream.NewKind[source.Transaction](records{t.Source})}
}

// Numbering implements [feed.Type].
func (t Transactions) Numbering() feed.Numbering { return feed.Numbering{Start: t.parseStart} }

func (t Transactions) parseStart(raw json.RawMessage) (*feed.Start, error) {
	var after struct{ ConsensusTimestamp *event.Timestamp }
	switch given, err := readAfter(raw, &after); {
	case err != nil || !given:
		return nil, err
	case after.ConsensusTimestamp == nil:
		return nil, errors.New("after.consensusTimestamp is missing")
	}
	return &feed.Start{Locate: func(ctx context.Context) (event.Cursor, error) {
		return t.Source.CursorAfter(ctx, *after.ConsensusTimestamp)
	}}, nil
}

// Parse implements [feed.Type].
func (t Transactions) Parse(raw json.RawMessage) (_ feed.Filter, err error) {
	var params struct{ Accounts, Tokens, Types, Statuses, TransactionIDs json.RawMessage }
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	f := &transactionFilter{source: t.Source}
	if f.Accounts, err = eth.ParseSet[entity](params.Accounts, eth.MaxFilterValues); err != nil {
		return nil, fmt.Errorf("accounts: %w", err)
	}
	if f.Tokens, err = eth.ParseSet[entity](params.Tokens, eth.MaxFilterValues); err != nil {
		return nil, fmt.Errorf("tokens: %w", err)
	}
	if i := slices.IndexFunc(f.Tokens, entity.isAlias); i >= 0 {
		return nil, fmt.Errorf("tokens: %s is not the address of a Hedera token, which starts with zeros; an ERC-20 has logs", f.Tokens[i])
	}
	if f.Types, err = eth.ParseSet[name](params.Types, eth.MaxFilterValues); err != nil {
		return nil, fmt.Errorf("types: %w", err)
	}
	if f.Statuses, err = eth.ParseSet[name](params.Statuses, eth.MaxFilterValues); err != nil {
		return nil, fmt.Errorf("statuses: %w", err)
	}
	if f.IDs, err = eth.ParseSet[transactionID](params.TransactionIDs, eth.MaxFilterValues); err != nil {
		return nil, fmt.Errorf("transactionIds: %w", err)
	}
	f.accountIDs = convert[mirror.EntityID](f.Accounts)
	return f, nil
}

// name is that of a type or a status, in upper case.
type name string

var namePattern = regexp.MustCompile(`^\w{1,128}$`)

func (n name) String() string { return string(n) }

func (n *name) UnmarshalText(text []byte) error {
	if *n = name(bytes.ToUpper(text)); !namePattern.Match(text) {
		return fmt.Errorf("want a name such as CRYPTOTRANSFER or SUCCESS, got %.40q", text)
	}
	return nil
}

// transactionID is one as the mirror node writes it.
type transactionID string

func (id transactionID) String() string { return string(id) }

func (id *transactionID) UnmarshalText(text []byte) error {
	spelt, err := resource.TransactionID(string(text))
	if *id = transactionID(spelt); err != nil || entity(spelt).isAlias() {
		return fmt.Errorf("want 0.0.N@seconds.nanos or 0.0.N-seconds-nanos, got %.50q", text)
	}
	return nil
}

type records struct{ source *source.Source }

func (records) ID() stream.Set                    { return transactionKind }
func (r records) Read() event.Reader              { return r.source.Transactions(mirror.RecordQuery{}) }
func (records) Order(t *source.Transaction) int64 { return int64(t.Timestamp) }
func (records) Unsent(*source.Transaction) []any  { return nil }

// Keys returns a transaction's accounts, tokens, type, result and id.
func (records) Keys(t *source.Transaction) match.Keys {
	return match.Keys{keysOf(distinct(t.Accounts())...), keysOf(distinct(t.Tokens())...), keysOf(t.Type), keysOf(t.Result), keysOf(t.ID)}
}

func distinct(ids []mirror.EntityID) []mirror.EntityID {
	slices.Sort(ids)
	return slices.Compact(ids)
}

func (r records) Traits() stream.Traits {
	return stream.Traits{Reread: func(mirror.LogQuery) event.Rereader { return r.source.RereadTransactions() }}
}

// transactionFilter selects transactions. Its lists are sorted, and an empty one admits any value.
type transactionFilter struct {
	Accounts []entity        `json:"accounts,omitempty"`
	Tokens   []entity        `json:"tokens,omitempty"`
	Types    []name          `json:"types,omitempty"`
	Statuses []name          `json:"statuses,omitempty"`
	IDs      []transactionID `json:"transactionIds,omitempty"`

	accountIDs []mirror.EntityID // with no alias left, once it has been prepared
	source     *source.Source
}

func (f *transactionFilter) Key() string     { return types.KeyOf(f) }
func (*transactionFilter) Kinds() stream.Set { return transactionKind }

func (f *transactionFilter) Keys() match.Keys {
	statuses := keysOf(f.Statuses...)
	if slices.Contains(f.Statuses, anyFailure) {
		statuses = nil
	}
	return match.Keys{keysOf(f.accountIDs...), keysOf(f.Tokens...), keysOf(f.Types...), statuses, keysOf(f.IDs...)}
}

// anyFailure is a status that stands for all that are no success, as it does for receipts.
const anyFailure name = "FAILED"

func (f *transactionFilter) admitsResult(result string) bool {
	return admits(f.Statuses, result) || !source.IsSuccess(result) && admits(f.Statuses, anyFailure)
}

func (f *transactionFilter) Form(c *match.Candidate) *match.Form {
	t, ok := c.Value.(*source.Transaction)
	if !ok || !admits(f.Types, t.Type) || !f.admitsResult(t.Result) || !admits(f.IDs, t.ID) ||
		len(f.Accounts) > 0 && !admits(f.accountIDs, t.Accounts()...) || len(f.Tokens) > 0 && !admits(f.Tokens, t.Tokens()...) {
		return nil
	}
	return c.AsIs()
}

func (f *transactionFilter) Options() feed.Options {
	return feed.Options{
		Size:  valueSize * (len(f.Accounts) + len(f.Tokens) + len(f.Types) + len(f.Statuses) + len(f.IDs)),
		Check: f.check, Prepare: f.prepare, Narrow: f.narrow,
		Names: func() []string { return convert[string](slices.Concat(f.Accounts, f.Tokens)) },
		Late: func(result []byte, furthest event.Cursor) []byte {
			return feed.MarkLate(result, fmt.Sprintf(`{"consensusTimestamp":"%s"}`, furthest.Position.Time))
		},
	}
}

// strangerError is about an address that no account has.
type strangerError struct{ address entity }

func (e *strangerError) Error() string {
	return fmt.Sprintf("accounts: no account has the address %s", e.address)
}

// resolve returns the ids of the accounts, or a [*strangerError].
func (f *transactionFilter) resolve(ctx context.Context) ([]mirror.EntityID, error) {
	ids := convert[mirror.EntityID](f.Accounts)
	lookups, ctx := errgroup.WithContext(ctx)
	lookups.SetLimit(lookupsAtOnce)
	for i, account := range f.Accounts {
		var address eth.Address
		if !account.isAlias() || address.UnmarshalText([]byte(account)) != nil {
			continue
		}
		lookups.Go(func() (err error) {
			var found bool
			if ids[i], found, err = f.source.AccountAt(ctx, address); err == nil && !found {
				return &strangerError{account}
			}
			return err
		})
	}
	err := lookups.Wait()
	return distinct(ids), err
}

// check gives an account that has just been made a moment to show.
func (f *transactionFilter) check(ctx context.Context) error {
	_, err := f.resolve(ctx)
	if _, isStranger := errors.AsType[*strangerError](err); !isStranger {
		return nil
	}
	return notYet(err, func(ctx context.Context) bool {
		_, err := f.resolve(ctx)
		return err == nil
	})
}

func (f *transactionFilter) prepare(ctx context.Context) (err error) {
	f.accountIDs, err = f.resolve(ctx)
	if _, isStranger := errors.AsType[*strangerError](err); isStranger {
		return types.Invalid(err)
	}
	if err != nil {
		return types.LookupFailed(err)
	}
	return nil
}

func (f *transactionFilter) narrow(stream.Set) (readers []stream.Narrow) {
	wanted := source.Search{Accounts: f.accountIDs, Types: convert[string](f.Types), Statuses: convert[string](f.Statuses)}
	for _, id := range f.IDs {
		payer, _, _ := strings.Cut(string(id), "-")
		wanted.Payers = append(wanted.Payers, mirror.EntityID(payer))
	}
	wanted.Payers = distinct(wanted.Payers)
	for _, search := range f.source.Searches(wanted) {
		readers = append(readers, stream.Narrow{Read: func(bool) event.Reader { return search() }})
	}
	return readers
}
