package bus_test

import (
	"slices"
	"testing"

	"subrelay/internal/bus"
)

func TestAMessageReachesItsHandlerOrCountsAsMissed(t *testing.T) {
	b := bus.New(nil)
	var got []string
	bus.On(b, "left", func(id string) { got = append(got, id) })
	b.OnMissed(func() { got = append(got, "missed") })

	if err := b.Send("left", "alice"); err != nil {
		t.Fatal(err)
	}
	for _, message := range []string{`{"fromALaterRelease":1}`, `{"left":7}`, `{`, `{"left":"bob","beside":true}`} {
		b.Receive([]byte(message))
	}
	if want := []string{"alice", "missed", "missed", "bob"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
