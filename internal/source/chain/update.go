package chain

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// updateFormat changes when a relay of another release could misread an update.
const (
	updateFormat = 1
	lookFormat   = 2 // of one that has a Look, which the first release would take for a tail's
)

// look is the kind of reading again that an update comes from.
type look string

const (
	earlyLook look = "early" // it has some events that a recheck has turned up
	finalLook look = "final" // it has all of a stretch that has settled
)

// blockModel changes when relays work out other contents for the same block. A
// relay takes only logs and the head from a leader whose model is older.
const blockModel = 1

// update is what a leader tells its fleet: its newest blocks, and perhaps all
// the events of one kind after After and through Reached. Each is true by
// itself, so updates may be lost or repeated, or come from a deposed leader.
type update struct {
	Format int            `json:"format"`
	Blocks []mirror.Block `json:"blocks"`

	Kind    Kind             `json:"kind,omitzero"`
	After   Position         `json:"after,omitzero"`
	Reached Position         `json:"reached,omitzero"`
	Seen    mirror.Timestamp `json:"seen,omitzero"`
	More    bool             `json:"more,omitzero"`
	Events  []sentEvent      `json:"events,omitempty"`

	// The first release knows nothing of these.
	Look     look               `json:"look,omitzero"`
	Model    int                `json:"model,omitzero"`
	Unlisted []mirror.Timestamp `json:"unlisted,omitempty"`
}

func (u *update) format() int {
	if u.Look != "" {
		return lookFormat
	}
	return updateFormat
}

type sentEvent struct {
	Position Position        `json:"position"`
	Block    uint64          `json:"block"`
	JSON     json.RawMessage `json:"json"`
	LongZero []*eth.Address  `json:"longZero,omitempty"`
}

// longZeros returns the fields of a value that its JSON leaves out.
func longZeros(value any) []*eth.Address {
	switch v := value.(type) {
	case *eth.Log:
		return []*eth.Address{&v.LongZero}
	case *eth.Receipt:
		return []*eth.Address{&v.OtherFrom, &v.OtherTo}
	}
	return nil
}

func batchUpdate(head mirror.Block, kind Kind, after Position, batch Batch) update {
	u := update{Blocks: []mirror.Block{head}, Kind: kind, After: after, Reached: batch.Reached, Seen: batch.Seen, More: batch.More}
	for _, e := range batch.Events {
		if e.IsHint() {
			u.Unlisted = append(u.Unlisted, e.Position.Time)
		} else {
			u.Events = append(u.Events, sentEvent{e.Position, e.Block, e.JSON(), longZeros(e.Value)})
		}
	}
	return u
}

func decodeUpdate(encoded []byte) (u update, batch Batch, err error) {
	switch err := json.Unmarshal(encoded, &u); {
	case err != nil:
		return u, batch, err
	case u.Format != u.format():
		return u, batch, fmt.Errorf("format %d", u.Format)
	case len(u.Blocks) == 0 || (u.Kind != 0 && !slices.Contains(Kinds(), u.Kind)):
		return u, batch, errors.New("no head, or an unknown kind")
	case u.Model < blockModel && u.Kind != 0 && u.Kind != Logs:
		return u, batch, fmt.Errorf("model %d", u.Model)
	}
	batch = Batch{Reached: u.Reached, Seen: u.Seen, More: u.More}
	for _, sent := range u.Events {
		e := event.Encoded(sent.Position, sent.Block, u.Kind.newValue(), sent.JSON)
		if err := json.Unmarshal(sent.JSON, e.Value); err != nil {
			return u, batch, err
		}
		fields := longZeros(e.Value)
		if len(sent.LongZero) != len(fields) || slices.Contains(sent.LongZero, nil) {
			return u, batch, errors.New("an event lacks its long-zero addresses")
		}
		for i, field := range fields {
			*field = *sent.LongZero[i]
		}
		batch.Events = append(batch.Events, e)
	}
	for _, t := range u.Unlisted {
		i := event.UpTo(batch.Events, event.HintAt(t, 0).Position)
		var block uint64 // its neighbour's, so that it ends no batch inside a block
		if i > 0 {
			block = batch.Events[i-1].Block
		}
		batch.Events = slices.Insert(batch.Events, i, event.HintAt(t, block))
	}
	return u, batch, nil
}

func (k Kind) newValue() any {
	switch k {
	case Heads:
		return new(eth.Header)
	case Blocks:
		return new(eth.Block[*eth.Transaction])
	case Receipts:
		return new(eth.Receipt)
	default:
		return new(eth.Log)
	}
}
