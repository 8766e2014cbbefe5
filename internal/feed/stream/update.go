package stream

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"subrelay/internal/event"
	"subrelay/internal/source/chain"
)

// lookFormat is that of an update with a Look, which the first release would take for a tail's.
const lookFormat = 2

// look is the kind of reading again that an update comes from.
type look string

const (
	firstRead look = ""
	earlyLook look = "early" // it has some events that a recheck has turned up
	finalLook look = "final" // it has all of a stretch that has settled
)

// update is what a leader tells its fleet: its newest blocks, and perhaps all
// the events of one kind after After and through Reached.
type update struct {
	chain.Update

	Kind    Set             `json:"kind,omitzero"`
	After   event.Position  `json:"after,omitzero"`
	Reached event.Position  `json:"reached,omitzero"`
	Seen    event.Timestamp `json:"seen,omitzero"`
	More    bool            `json:"more,omitzero"`
	Events  []sentEvent     `json:"events,omitempty"`

	// The first release knows nothing of these.
	Look  look              `json:"look,omitzero"`
	Hints []event.Timestamp `json:"unlisted,omitempty"`
}

func (u *update) format() int {
	if u.Look != firstRead {
		return lookFormat
	}
	return chain.UpdateFormat
}

type sentEvent struct {
	Position event.Position    `json:"position"`
	Block    uint64            `json:"block"`
	JSON     json.RawMessage   `json:"json"`
	Unsent   []json.RawMessage `json:"longZero,omitempty"`
}

func encodeUpdate(head chain.Update, which look, kind *Kind, after event.Position, batch event.Batch) []byte {
	u := update{Update: head, Look: which, Kind: kind.id, After: after, Reached: batch.Reached, Seen: batch.Seen, More: batch.More}
	u.Format = u.format()
	for _, e := range batch.Events {
		if e.IsHint() {
			u.Hints = append(u.Hints, e.Position.Time)
			continue
		}
		sent := sentEvent{Position: e.Position, Block: e.Block, JSON: e.JSON()}
		for _, field := range kind.unsent(e.Value) {
			encoded, _ := json.Marshal(field) // no type's value can fail to encode
			sent.Unsent = append(sent.Unsent, encoded)
		}
		u.Events = append(u.Events, sent)
	}
	encoded, _ := json.Marshal(u) // likewise
	return encoded
}

// decodeUpdate returns no kind for an update that has only blocks.
func (s *Streams) decodeUpdate(encoded []byte) (u update, kind *Kind, batch event.Batch, err error) {
	if err := json.Unmarshal(encoded, &u); err != nil {
		return u, nil, batch, err
	}
	switch kind = s.Kind(u.Kind); {
	case u.Format != u.format():
		err = fmt.Errorf("format %d", u.Format)
	case len(u.Blocks) == 0 || (kind == nil && (u.Kind != 0 || u.Look != firstRead)):
		err = errors.New("no head, or an unknown kind")
	case kind == nil:
	case u.Model < kind.Model:
		err = fmt.Errorf("model %d", u.Model)
	default:
		batch, err = u.batch(kind)
	}
	return u, kind, batch, err
}

func (u *update) batch(kind *Kind) (event.Batch, error) {
	batch := event.Batch{Reached: u.Reached, Seen: u.Seen, More: u.More}
	for _, sent := range u.Events {
		value, err := sent.value(kind)
		if err != nil {
			return event.Batch{}, err
		}
		batch.Events = append(batch.Events, event.Encoded(sent.Position, sent.Block, value, sent.JSON))
	}
	for _, t := range u.Hints {
		i := event.UpTo(batch.Events, event.HintAt(t, 0).Position)
		var block uint64 // its neighbour's, so that it ends no batch inside a block
		if i > 0 {
			block = batch.Events[i-1].Block
		}
		batch.Events = slices.Insert(batch.Events, i, event.HintAt(t, block))
	}
	return batch, nil
}

func (e *sentEvent) value(kind *Kind) (any, error) {
	value := kind.newValue()
	if err := json.Unmarshal(e.JSON, value); err != nil {
		return nil, err
	}
	fields := kind.unsent(value)
	if len(e.Unsent) != len(fields) {
		return nil, errIncomplete
	}
	for i, field := range fields {
		if string(e.Unsent[i]) == "null" || json.Unmarshal(e.Unsent[i], field) != nil {
			return nil, errIncomplete
		}
	}
	return value, nil
}

var errIncomplete = errors.New("an event lacks the fields that its JSON leaves out")
