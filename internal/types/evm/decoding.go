package evm

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unsafe"

	"subrelay/internal/eth"
	"subrelay/internal/match"
	"subrelay/internal/match/abi"
)

const maxSignatures = 100

// decoding is the `event` param of logs: signatures, in a fixed order.
type decoding []signature

type signature struct {
	*abi.Event
	text string
}

func parseDecoding(raw json.RawMessage) (decoding, error) {
	var texts []string
	path := func(i int) string { return fmt.Sprintf("event[%d]", i) }
	if len(raw) > 0 && json.Unmarshal(raw, &texts) != nil {
		texts, path = make([]string, 1), func(int) string { return "event" }
		if json.Unmarshal(raw, &texts[0]) != nil {
			return nil, fmt.Errorf("event: want a signature or a list of them, got %.70s", raw)
		}
	}
	if len(texts) > maxSignatures {
		return nil, fmt.Errorf("event: want at most %d signatures, got %d", maxSignatures, len(texts))
	}
	events := map[string]*abi.Event{}
	for i, text := range texts {
		event, err := abi.Parse(text)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path(i), err)
		}
		events[event.String()] = event
	}
	var d decoding
	for _, text := range slices.Sorted(maps.Keys(events)) {
		d = append(d, signature{events[text], text})
	}
	return d, nil
}

func (d decoding) key() string {
	var key strings.Builder
	for _, s := range d {
		key.WriteString(" " + s.text)
	}
	return key.String()
}

func (d decoding) size() int {
	size := cap(d) * int(unsafe.Sizeof(signature{}))
	for _, s := range d {
		size += s.Size() + len(s.text)
	}
	return size
}

// restrict gives f the topic 0 that the signatures imply.
func (d decoding) restrict(f *eth.Filter) error {
	if len(d) == 0 {
		return nil
	}
	if len(f.Topics) == 0 {
		f.Topics = [][]eth.Hash{nil}
	}
	var topics []eth.Hash
	for _, s := range d {
		if eth.AdmitsSorted(f.Topics[0], s.Topic) {
			topics = append(topics, s.Topic)
		}
	}
	slices.SortFunc(topics, eth.Hash.Compare)
	f.Topics[0] = slices.Compact(topics)
	if len(topics) == 0 {
		return errors.New("topics[0] rules out every event")
	}
	return nil
}

// form returns a log as the first signature that it fits decodes it, or nil.
func (d decoding) form(e *match.Candidate, log *eth.Log) *match.Form {
	if len(d) == 0 {
		return e.AsIs()
	}
	for _, s := range d {
		if s.Topic != log.Topics[0] {
			continue
		}
		if !e.Spend(1 + len(s.text)/match.BytesPerStep) {
			break
		}
		if decoded := e.As(s.text, func() []byte { return s.decode(e, log) }); decoded != nil {
			return decoded
		}
	}
	return nil
}

// decode returns the log with its event and args, or nil if it does not fit. It
// pays afterwards, since other groups get the outcome too.
func (s signature) decode(e *match.Candidate, log *eth.Log) []byte {
	args, fits := s.Decode(log.Topics, log.Data)
	plain := e.JSON()
	e.Spend((len(plain) + len(args)) / match.BytesPerStep)
	if !fits {
		return nil
	}
	// A name needs no escapes.
	return slices.Concat(plain[:len(plain)-1], []byte(`,"event":"`), []byte(s.Name), []byte(`","args":`), args, []byte("}"))
}
