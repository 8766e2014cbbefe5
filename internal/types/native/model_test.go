package native_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"subrelay/internal/source/simnet"
)

// The model says what each subscription is due. It shares no code with the relay.

const groupLife = simnet.Timestamp(10 * time.Minute)

// mined is a transaction on the chain.
type mined struct {
	simnet.MinedTx
	block  uint64
	logs   []simnet.MinedLog
	hidden bool // some of its rows were, for a while
}

// due is a result that a subscription must get.
type due struct {
	mined          // the transaction that brings it
	text    string // as describe gives it
	missing int64
	rare    string           // what is unusual about it, if anything
	began   simnet.Timestamp // of its first chunk
}

func describe(r result) string {
	switch {
	case r.TopicID != "":
		return fmt.Sprint("message ", r.TopicID, " ", r.SequenceNumber, " ", r.ConsensusTimestamp, " ", r.Text, " ", r.Chunks)
	case r.TransactionID != "":
		return fmt.Sprint("transaction ", r.ConsensusTimestamp, " ", r.Result)
	}
	return fmt.Sprint("log ", r.BlockNumber, " ", r.LogIndex)
}

// interest is one filter.
type interest interface {
	request() (name string, params object)
	brings(chain []mined) []due
}

type messages struct {
	topic string
	raw   bool
}

func (f messages) request() (string, object) {
	return "topicMessages", object{"topicId": f.topic, "reassemble": !f.raw}
}

func (f messages) brings(chain []mined) (all []due) {
	type key struct {
		payer string
		start simnet.Timestamp
		total int64
	}
	type group struct {
		began simnet.Timestamp
		parts map[int64]mined
		rare  string
	}
	groups, missing := map[key]*group{}, int64(0)
	for _, tx := range chain {
		if tx.Sequence == 0 || tx.Entity != f.topic {
			continue
		}
		if tx.Message.Lost {
			missing++
			continue
		}
		d := due{mined: tx, began: tx.Timestamp}
		text, numbers := string(tx.Message.Data), []int64(nil)
		if c := tx.Message.Chunk; c != nil && c.Total > 1 && !f.raw {
			k := key{tx.Payer, c.ValidStart, c.Total}
			g := groups[k]
			if g == nil || tx.Timestamp-g.began > 2*groupLife {
				g = &group{began: tx.Timestamp, parts: map[int64]mined{}, rare: "joined"}
				groups[k] = g
			}
			if _, had := g.parts[c.Number]; had {
				g.rare = "joined past a repeat"
				continue
			}
			if g.parts[c.Number] = tx; int64(len(g.parts)) < c.Total || tx.Timestamp-g.began > groupLife {
				continue
			}
			text, d.began, d.rare = "", g.began, g.rare
			for _, n := range slices.Sorted(maps.Keys(g.parts)) {
				text, numbers = text+string(g.parts[n].Message.Data), append(numbers, g.parts[n].Sequence)
			}
			if !slices.IsSorted(numbers) {
				d.rare = "joined from disorder"
			}
		}
		d.text = describe(result{TopicID: f.topic, SequenceNumber: tx.Sequence, ConsensusTimestamp: tx.Timestamp.String(), Text: text, Chunks: numbers})
		d.missing, missing = missing, 0
		all = append(all, d)
	}
	return all
}

// payments is a transactions filter, with one value at most for each param.
type payments struct {
	account, token simnet.Entity
	byAddress      bool
	kind, status   string
}

func (f payments) request() (string, object) {
	params := object{"accounts": f.account.ID, "tokens": f.token.ID, "types": strings.ToLower(f.kind), "statuses": f.status}
	if f.byAddress {
		params["accounts"], params["tokens"] = f.account.Address, f.token.Address
	}
	maps.DeleteFunc(params, func(_ string, value any) bool { return value == "" })
	return "transactions", params
}

func (f payments) brings(chain []mined) (all []due) {
	allows := func(want string, values ...string) bool { return want == "" || slices.Contains(values, want) }
	for _, tx := range chain {
		payer, _, _ := strings.Cut(tx.ID, "-")
		listed, ofNFTs, tokens := []string{payer}, []string(nil), []string(nil)
		for _, c := range tx.Credits {
			listed, tokens = append(listed, c.Account), append(tokens, c.Token)
		}
		for _, n := range tx.NFTs {
			ofNFTs, tokens = append(ofNFTs, n.Sender, n.Receiver), append(tokens, n.Token)
		}
		if !allows(f.account.ID, slices.Concat(listed, ofNFTs)...) || !allows(f.token.ID, tokens...) ||
			!allows(f.kind, tx.Type) || !allows(f.status, tx.Result) {
			continue
		}
		d := due{mined: tx, text: describe(result{TransactionID: tx.ID, ConsensusTimestamp: tx.Timestamp.String(), Result: tx.Result})}
		switch {
		case !allows(f.account.ID, listed...) && tx.NFTs[0].Serial < 0:
			d.rare = "new treasury"
		case !allows(f.account.ID, listed...):
			d.rare = "NFT only"
		case f.byAddress && f.account.Address != f.account.LongZero:
			d.rare = "by alias"
		}
		all = append(all, d)
	}
	return all
}

// logsOf is a logs filter.
type logsOf struct{ address string }

func (f logsOf) request() (string, object) { return "logs", object{"address": f.address} }

func (f logsOf) brings(chain []mined) (all []due) {
	for _, tx := range chain {
		for _, l := range tx.logs {
			if l.Address == f.address {
				all = append(all, due{mined: tx, text: describe(result{BlockNumber: fmt.Sprintf("%#x", l.BlockNumber), LogIndex: fmt.Sprintf("%#x", l.Index)})})
			}
		}
	}
	return all
}
