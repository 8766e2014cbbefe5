package native

import (
	"cmp"
	"context"
	"slices"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

const (
	// maxListed is the most values that the mirror node takes for one param.
	maxListed = 100

	// partiesInQuery is how many accounts fit in a query for logs, with two addresses each.
	partiesInQuery = 49

	// family is how long after a transaction its children may come. They take a nanosecond each.
	family = time.Microsecond
)

// transferTopic is that of Transfer(address,address,uint256).
var transferTopic = eth.Hash{
	0xdd, 0xf2, 0x52, 0xad, 0x1b, 0xe2, 0xc8, 0x9b, 0x69, 0xc2, 0xb0, 0x68, 0xfc, 0x37, 0x8d, 0xaa,
	0x95, 0x2b, 0xa7, 0xf1, 0x63, 0xc4, 0xa1, 0x16, 0x28, 0xf5, 0x5a, 0x4d, 0xf5, 0x23, 0xb3, 0xef,
}

// Search is what all of the transactions that a client wants have in common. Each
// has one value of every list that is not empty.
type Search struct {
	Accounts, Payers []mirror.EntityID
	Types, Statuses  []string
}

// Searches returns what makes readers that together miss none of those transactions, or
// nothing if the mirror node cannot leave any out.
func (s *Source) Searches(wanted Search) (searches []func() event.Reader) {
	q := mirror.RecordQuery{Result: resultOf(wanted.Statuses)}
	if len(wanted.Types) <= maxListed {
		q.Types = wanted.Types
	}
	list := func(q mirror.RecordQuery) {
		searches = append(searches, func() event.Reader { return s.byKnownTypes(q) })
	}
	switch {
	case len(wanted.Payers) > 0 && len(wanted.Payers) <= maxListed:
		q.Accounts = wanted.Payers
	case len(wanted.Accounts) > 0 && len(wanted.Accounts) <= maxListed:
		// The mirror node misses those who only send or receive an NFT. Logs tell of
		// those, but for a treasury that is replaced.
		q.Accounts = wanted.Accounts
		list(mirror.RecordQuery{Types: []string{"TOKENUPDATE"}})
		for accounts := range slices.Chunk(wanted.Accounts, partiesInQuery) {
			for topic := 1; topic <= 2; topic++ {
				searches = append(searches, func() event.Reader { return s.byNFTs(accounts, topic) })
			}
		}
	case len(q.Types) == 0 && q.Result == "":
		return nil
	}
	list(q)
	return searches
}

// IsSuccess reports whether the mirror node counts a status as one.
func IsSuccess(status string) bool {
	return status == "SUCCESS" || status == "FEE_SCHEDULE_FILE_PART_UPLOADED" || status == "SUCCESS_BUT_MISSING_EXPECTED_OPERATION"
}

// resultOf returns the mirror node's word for some statuses, if it has one for them all.
func resultOf(statuses []string) (result string) {
	for _, status := range statuses {
		word := "fail"
		if IsSuccess(status) {
			word = "success"
		}
		if result != "" && result != word {
			return ""
		}
		result = word
	}
	return result
}

// byKnownTypes does without the types of a query if the mirror node would refuse one.
// It may still list that type, under a name which it has yet to learn.
func (s *Source) byKnownTypes(q mirror.RecordQuery) event.Reader {
	unchecked := q.Types
	var read spanReader
	return s.following(func(ctx context.Context, span event.Span) (event.Batch, error) {
		for len(unchecked) > 0 {
			known, err := s.knowsType(ctx, unchecked[0])
			if err != nil {
				return event.Batch{}, err
			}
			if unchecked = unchecked[1:]; !known {
				q.Types, unchecked = nil, nil
			}
		}
		if read == nil {
			read = s.transactions(q)
		}
		return read(ctx, span)
	})
}

// byNFTs returns a reader of the transactions that have an NFT's Transfer log with one of
// some accounts as a topic, and of their children.
func (s *Source) byNFTs(accounts []mirror.EntityID, topic int) event.Reader {
	return s.following(func(ctx context.Context, span event.Span) (event.Batch, error) {
		q, err := s.transfersOf(ctx, accounts, topic)
		logs := mirror.Page[mirror.Log]{Reached: event.End(span.After.Time.Add(-family)), More: true}
		var times []event.Timestamp
		for err == nil && logs.More && logs.Reached.Time <= span.After.Time {
			logs, err = s.chain.Mirror().Logs(ctx, q, event.Span{After: logs.Reached, Through: span.Through})
			for _, log := range logs.Rows {
				if len(log.Topics) == eth.MaxTopics { // a fungible token's has three
					times = append(times, log.Timestamp)
				}
			}
		}
		batch := event.Batch{Reached: span.After}
		for _, t := range slices.Compact(times) {
			if err == nil {
				err = s.readThrough(ctx, &batch, event.Span{After: event.End(t - 1), Through: min(t.Add(family), span.Through)})
			}
		}
		// One time's logs can span pages, so the last time is left to the next.
		reached := logs.Reached
		if reached != event.End(reached.Time) {
			reached = event.End(reached.Time - 1)
		}
		batch.Reached, batch.More, batch.Seen = event.Later(batch.Reached, reached), logs.More, span.Through
		if batch.More && batch.Reached == span.After { // or it would never get past them
			err = cmp.Or(err, s.readThrough(ctx, &batch, event.Span{After: span.After, Through: logs.Reached.Time}))
		}
		if batch.More {
			batch.Seen = batch.Reached.Time
		}
		return batch, err
	})
}

func (s *Source) transfersOf(ctx context.Context, accounts []mirror.EntityID, topic int) (mirror.LogQuery, error) {
	filter := eth.Filter{Topics: [][]eth.Hash{{transferTopic}, nil, nil}}
	for _, account := range accounts {
		address, _ := account.LongZero()
		party, err := s.party(ctx, address)
		if err != nil {
			return mirror.LogQuery{}, err
		}
		for _, address := range slices.Compact([]eth.Address{address, party.EVM}) {
			filter.Topics[topic] = append(filter.Topics[topic], mirror.Hex(address[:]).Hash())
		}
	}
	return mirror.QueryFor(&filter), nil
}

// readThrough adds all the transactions of a span to a batch, from where that has reached.
func (s *Source) readThrough(ctx context.Context, batch *event.Batch, span event.Span) error {
	for span.After = event.Later(span.After, batch.Reached); span.After.Before(event.End(span.Through)); span.After = batch.Reached {
		more, err := s.RereadTransactions()(ctx, span)
		if err != nil {
			return err
		}
		batch.Events, batch.Reached = append(batch.Events, more.Events...), more.Reached
	}
	return nil
}
