package native

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/feed"
	"subrelay/internal/feed/stream"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match"
	"subrelay/internal/source/mirror"
	source "subrelay/internal/source/native"
	"subrelay/internal/types"
)

// Topics is the type topicMessages.
type Topics struct {
	Source      *source.Source
	ValidateIDs bool
}

// Name implements [feed.Type].
func (Topics) Name() string { return "topicMessages" }

// Kinds implements [feed.Type].
func (t Topics) Kinds() []*stream.Kind {
	return []*stream.Kind{stream.NewKind[source.Message](notices{t.Source})}
}

// Numbering implements [feed.Type].
func (t Topics) Numbering() feed.Numbering {
	return feed.Numbering{Start: t.parseStart, WholeLife: true}
}

// Parse implements [feed.Type].
func (t Topics) Parse(raw json.RawMessage) (feed.Filter, error) {
	f := &topicFilter{Reassemble: true, topics: t}
	switch err := jsonrpc.Decode(raw, f); {
	case err != nil:
		return nil, err
	case f.Topic == "":
		return nil, errors.New("topicId is missing")
	case f.Topic.isAlias():
		return nil, errors.New("topicId: want 0.0.N")
	}
	return f, nil
}

func (t Topics) parseStart(raw json.RawMessage) (*feed.Start, error) {
	var params struct {
		TopicID      entity
		FromSequence *eth.Quantity
	}
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, fmt.Errorf("fromSequence: %w", err)
	}
	var after struct{ SequenceNumber *eth.Quantity }
	var first eth.Quantity
	switch given, err := readAfter(raw, &after); {
	case err != nil:
		return nil, err
	case given && after.SequenceNumber == nil:
		return nil, errors.New("after.sequenceNumber is missing")
	case given:
		first = min(*after.SequenceNumber, math.MaxInt64-1) + 1
	case params.FromSequence == nil:
		return nil, nil
	}
	if params.FromSequence != nil { // a client that resumes may well repeat its first params
		first = max(first, *params.FromSequence, 1)
	}
	return &feed.Start{Order: int64(first), Locate: func(ctx context.Context) (event.Cursor, error) {
		return t.Source.CursorBefore(ctx, mirror.EntityID(params.TopicID), uint64(first))
	}}, nil
}

// notices is the kind of topics' messages, whose tail has only notices of them.
type notices struct{ source *source.Source }

func (notices) ID() stream.Set                { return messageKind }
func (n notices) Read() event.Reader          { return n.source.Notices() }
func (notices) Order(m *source.Message) int64 { return int64(m.Sequence()) }
func (notices) Unsent(*source.Message) []any  { return nil }

// Keys returns none for a notice whose topic is unreadable.
func (notices) Keys(m *source.Message) match.Keys {
	if m.Topic == "" {
		return match.Keys{}
	}
	return match.Keys{keysOf(m.Topic)}
}

func (n notices) Traits() stream.Traits {
	return stream.Traits{Announced: true, Reread: func(mirror.LogQuery) event.Rereader { return n.source.RereadNotices() }}
}

type topicFilter struct {
	Topic      entity `json:"topicId"`
	Reassemble bool   `json:"reassemble"`

	topics Topics
}

func (f *topicFilter) Key() string      { return types.KeyOf(f) }
func (*topicFilter) Kinds() stream.Set  { return messageKind }
func (f *topicFilter) Keys() match.Keys { return match.Keys{keysOf(f.Topic)} }

func (f *topicFilter) Form(c *match.Candidate) *match.Form {
	switch m, ok := c.Value.(*source.Message); {
	case !ok || !m.IsRow() || m.Topic != mirror.EntityID(f.Topic):
	case !f.Reassemble:
		return c.As("chunk", m.ChunkJSON)
	case m.IsWhole():
		return c.AsIs()
	}
	return nil
}

func (f *topicFilter) Options() feed.Options {
	const ownFeedSize = 1500
	o := feed.Options{Size: ownFeedSize, Narrow: f.narrow, Names: func() []string { return []string{string(f.Topic)} }}
	if f.topics.ValidateIDs {
		o.Check = f.check
	}
	return o
}

func (f *topicFilter) narrow(stream.Set) []stream.Narrow {
	from, topic := f.topics.Source, mirror.EntityID(f.Topic)
	return []stream.Narrow{{
		Read: func(eager bool) event.Reader { return from.Topic(topic, eager) },
		Reread: func(ctx context.Context, span event.Span) (event.Batch, error) {
			return from.RereadTopic(ctx, topic, span)
		},
	}}
}

// check lets through an id that cannot be looked up.
func (f *topicFilter) check(ctx context.Context) error {
	from, topic := f.topics.Source, mirror.EntityID(f.Topic)
	if exists, err := from.IsTopic(ctx, topic); exists || err != nil {
		return nil //nolint:nilerr // as with an address
	}
	return notYet(fmt.Errorf("%s is not a topic", topic), func(ctx context.Context) bool {
		exists, _ := from.IsTopic(ctx, topic)
		return exists
	})
}
