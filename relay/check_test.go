package relay_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// What "delivered once" means.

// marks is what sets a late event apart.
type marks struct {
	Late        bool
	ResumeAfter json.RawMessage
}

func marksOf(event []byte) (m marks) {
	if bytes.Contains(event, []byte(`"late"`)) || bytes.Contains(event, []byte(`"resumeAfter"`)) {
		_ = json.Unmarshal(event, &m) // describe reports what is not JSON
	}
	return m
}

// ledger sets the events that a subscriber got against those of the model.
type ledger struct {
	want     []expected
	got      []bool // of each in want
	first    int    // it is owed want[first:]
	furthest []int  // the greatest place in want, after each number of events
	late     int
	waited   int // events that were hidden, and came in order all the same
}

func nameOf(text string) string {
	words := strings.SplitN(text, " ", 4)
	return strings.Join(words[:min(3, len(words))], " ")
}

// tally enters all that a subscriber got. Each event must be one of the model's,
// come once, and come in order unless it is marked late.
func (s *subscriber) tally(blocks []shownBlock) (*ledger, error) {
	l := &ledger{furthest: []int{-1}}
	l.want, l.first = s.due(blocks)
	l.got = make([]bool, len(l.want))
	places := make(map[string]int, len(l.want))
	for place, e := range l.want {
		places[nameOf(e.text)] = place
	}
	var furthest json.RawMessage
	for n, event := range s.events() {
		text, marks := s.describe(event), marksOf(event)
		place, known := places[nameOf(text)]
		if place > l.reached() {
			furthest = event
		}
		switch {
		case !known:
			return nil, fmt.Errorf("event %d is a stray: %s", n, text)
		case l.got[place]:
			return nil, fmt.Errorf("event %d is a repeat (late: %v): %s", n, marks.Late, text)
		case !l.want[place].fits(text, event):
			return nil, fmt.Errorf("event %d\n got %s\nwant %s", n, text, l.want[place].text)
		case !marks.Late && place < l.reached():
			return nil, fmt.Errorf("event %d is out of order, and not marked late: %s", n, text)
		case marks.Late && l.want[place].hiddenUntil.IsZero():
			return nil, fmt.Errorf("event %d is marked late, but its shard did not lag: %s", n, text)
		case marks.Late && s.pointOf(marks.ResumeAfter) != s.pointOf(furthest):
			return nil, fmt.Errorf("event %d has resumeAfter %s, want %s: %s", n, marks.ResumeAfter, s.pointOf(furthest), text)
		case marks.Late:
			l.late++
		case !l.want[place].hiddenUntil.IsZero():
			l.waited++
		}
		l.got[place] = true
		l.first = min(l.first, place)
		l.furthest = append(l.furthest, max(l.reached(), place))
	}
	return l, nil
}

func (l *ledger) reached() int { return l.furthest[len(l.furthest)-1] }

// pointOf returns the fields of an event that say where to resume.
func (s *subscriber) pointOf(event []byte) string {
	if name, _ := s.request(); name == "logs" {
		return fields(event, "blockNumber", "logIndex")
	}
	return fields(event, "blockNumber", "transactionIndex")
}

// fits reports whether an event with the right name has the right contents.
func (e expected) fits(text string, event []byte) bool {
	gas := func(receipt string) uint64 {
		n, _ := strconv.ParseUint(receipt[strings.LastIndexByte(receipt, ' ')+1:], 0, 64)
		return n
	}
	return text == e.text || e.gasMayLack && fields(event, "incomplete") == "true" && gas(text) < gas(e.text)
}

// cannotHave reports whether an event was behind the point from which the
// subscriber resumed, and either still hid by then or the subscriber was told.
func (s *subscriber) cannotHave(l *ledger, place int) bool {
	hiddenUntil := l.want[place].hiddenUntil
	return !hiddenUntil.IsZero() && slices.ContainsFunc(s.breaks, func(d disconnection) bool {
		return place < l.furthest[d.had] && (d.told || !hiddenUntil.Before(d.at))
	})
}

// awaitsLate reports whether it is past an event that shows, and lacks it.
func (s *subscriber) awaitsLate(blocks []shownBlock) bool {
	if !slices.ContainsFunc(blocks, func(b shownBlock) bool { return b.lagEnds != [contracts]time.Time{} }) {
		return false
	}
	l, err := s.tally(blocks)
	if err != nil {
		return false // check will report it
	}
	for place := l.first; place < l.reached(); place++ {
		if !l.got[place] && l.want[place].hiddenUntil.Before(time.Now()) && !s.cannotHave(l, place) {
			return true
		}
	}
	return false
}

// check wants every event of the model, from no later than the first that is
// owed. One who has left may lack what was still to come, in order or late.
func (s *subscriber) check(blocks []shownBlock, count func(string)) error {
	if _, aborts := s.read(); len(aborts) > 0 && !s.left {
		return fmt.Errorf("aborted: %s", aborts)
	}
	if got := len(s.events()); s.left && got != s.had {
		return fmt.Errorf("got %d events after it left", got-s.had)
	}
	l, err := s.tally(blocks)
	if err != nil {
		return err
	}
	for place := l.first; place < len(l.want); place++ {
		switch e := l.want[place]; {
		case l.got[place]:
		case s.left && (place > l.reached() || !e.hiddenUntil.IsZero()):
		case s.cannotHave(l, place):
			count("lost behind a resume")
		default:
			return fmt.Errorf("lacks event %d of %d, having reached %d (its shard lagged: %v): %s",
				place, len(l.want), l.reached(), !e.hiddenUntil.IsZero(), e.text)
		}
	}
	if name, _ := s.request(); l.late > 0 {
		count("late " + name)
	}
	if l.waited > 0 {
		count("hidden but in order")
	}
	return nil
}
