package relay_test

import (
	"encoding/json"
	"fmt"
	"slices"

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
	client *relay.Client
	id     string
	kept   []json.RawMessage // the events of earlier ones

	away bool // between two connections
	left bool
	had  int // events, when it left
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
func (s *subscriber) due(blocks []shownBlock) (want []string, optional int) {
	for n := s.allowed; n < len(blocks) && (s.bounds.ToBlock == 0 || n <= s.bounds.ToBlock); n++ {
		if want = append(want, s.expect(blocks[n].Block)...); n < s.owed {
			optional = len(want)
		}
	}
	return want, optional
}

// check wants an unbroken run of the model's events, from no later than the
// first that is owed. It may stop short only if the subscriber has left.
func (s *subscriber) check(blocks []shownBlock) error {
	if _, aborts := s.read(); len(aborts) > 0 {
		return fmt.Errorf("aborted: %s", aborts)
	}
	got := s.events()
	if s.left && len(got) != s.had {
		return fmt.Errorf("got %d events after it left", len(got)-s.had)
	}
	want, first := s.due(blocks)
	if len(got) > 0 {
		if early := slices.Index(want[:first], s.describe(got[0])); early >= 0 {
			first = early
		}
	}
	want = want[first:]
	for n, event := range got {
		if n == len(want) {
			return fmt.Errorf("event %d is one too many: %s", n, s.describe(event))
		}
		if s.describe(event) != want[n] {
			return fmt.Errorf("event %d\n got %s\nwant %s", n, s.describe(event), want[n])
		}
	}
	if !s.left && len(got) < len(want) {
		return fmt.Errorf("got %d of %d events; next is %s", len(got), len(want), want[len(got)])
	}
	return nil
}
