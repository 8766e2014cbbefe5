package relay_test

import (
	"encoding/json"
	"slices"
	"time"

	"subrelay/relay"
)

// subscriber is one listener, over all its connections.
type subscriber struct {
	interest
	bounds bounds
	pace   int // of its inboxes

	// It may get blocks[allowed:], and must get blocks[owed:], up to its toBlock.
	allowed, owed int

	*inbox // of its latest connection
	at     *member
	client *relay.Client
	id     string
	kept   []json.RawMessage // the events of earlier ones

	away bool // between two connections
	left bool
	had  int // events, when it left

	breaks   []disconnection
	oldChain []shownBlock // its chain, once that has been reset
}

// disconnection is the end of a connection that a subscriber went on to resume.
type disconnection struct {
	at   time.Time
	had  int  // events, by then
	told bool // it was an abort
}

// end has it listen no more, for good.
func (s *subscriber) end() { s.left, s.away, s.had = true, false, len(s.events()) }

func (s *subscriber) wasAborted() bool {
	_, aborts := s.read()
	return len(aborts) > 0
}

// events returns all that it has got, with the arrays of receipts taken apart.
func (s *subscriber) events() []json.RawMessage {
	events := slices.Clone(s.kept)
	results, _ := s.read()
	for _, result := range results {
		var array []json.RawMessage
		if result[0] != '[' || json.Unmarshal(result, &array) != nil {
			array = append(array, result)
		}
		events = append(events, array...)
	}
	return events
}

// due returns what the model has for it, and how many of the first it may miss.
func (s *subscriber) due(blocks []shownBlock) (want []expected, optional int) {
	for n := s.allowed; n < len(blocks) && (s.bounds.ToBlock == 0 || n <= s.bounds.ToBlock); n++ {
		if want = append(want, s.brings(blocks[n])...); n < s.owed {
			optional = len(want)
		}
	}
	return want, optional
}
