package stream

import (
	"subrelay/internal/event"
	"subrelay/internal/match"
	"subrelay/internal/source/mirror"
)

// Set is some kinds of event, a bit for each.
type Set uint8

// Source declares a kind of event, whose values are of type *V.
type Source[V any] interface {
	// ID returns its bit, which names it to the fleet and so never changes.
	ID() Set

	// Read returns a new reader of all its events, straight from the mirror node. No
	// event of another kind may have the position of one of them.
	Read() event.Reader

	// Keys returns what the index finds a value by.
	Keys(*V) match.Keys

	// Order returns a value's place within its block.
	Order(*V) int64

	// Unsent returns pointers to the fields that a value's JSON leaves out. The
	// fleet is sent the JSON and those.
	Unsent(*V) []any

	Traits() Traits
}

// Traits is what sets some kinds apart.
type Traits struct {
	// Model is the oldest [chain.Model] of a leader whose events are taken.
	Model int

	// WholeBlocks is set if a batch must not end inside a block.
	WholeBlocks bool

	// Replaces is the kinds whose events are lesser forms of its own.
	Replaces Set

	// Announced is set if no route lists all of its events. Its readers then give only
	// notices, with the keys and the positions of events that a [Narrow] reader can get.
	Announced bool

	// Query is set if the mirror node can filter its events.
	Query func(mirror.LogQuery) event.Reader

	// Reread is set if its events can be late. It returns a new reader.
	Reread func(mirror.LogQuery) event.Rereader

	// Lend, if set, is given the way to the events that have been read of late.
	Lend func(func(after, through event.Position) ([]*event.Event, event.Position))
}

// Kind is a [Source] without its type, and what has been read of it.
type Kind struct {
	Traits
	id       Set
	read     func() event.Reader
	newValue func() any
	holds    func(any) bool
	keys     func(any) match.Keys
	order    func(any) int64
	unsent   func(any) []any

	recent  window // what tails have read
	settled window // what second looks have
}

// NewKind returns the kind that a source declares.
func NewKind[V any](source Source[V]) *Kind {
	k := &Kind{
		Traits: source.Traits(), id: source.ID(), read: source.Read,
		newValue: func() any { return new(V) },
		holds: func(value any) bool {
			_, is := value.(*V)
			return is
		},
		keys:   func(value any) match.Keys { return source.Keys(value.(*V)) },
		order:  func(value any) int64 { return source.Order(value.(*V)) },
		unsent: func(value any) []any { return source.Unsent(value.(*V)) },
	}
	k.recent.wholeBlocks, k.settled.wholeBlocks = k.WholeBlocks, k.WholeBlocks
	return k
}

// ID returns the kind's bit.
func (k *Kind) ID() Set { return k.id }
