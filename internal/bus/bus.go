// Package bus carries messages between the relays of a fleet, and hands each to
// the part that it is for. A relay on its own talks to itself.
package bus

import (
	"encoding/json"
	"time"
)

// Link takes a message to the [Bus.Receive] of every relay, this one too.
//
// It may also have a method CutOffFor() time.Duration, which says how long it
// has been unable to bring messages here, or 0 if it can.
type Link interface {
	Send(message []byte) error

	// Size returns how many relays there are.
	Size() int
}

// Message is a JSON object. One of its members says what it is about, and one
// that a later release adds is ignored.
type Message map[string]json.RawMessage

// Bus is one relay's end of a [Link]. Its handlers are set before any message comes.
type Bus struct {
	link     Link
	handlers map[string]func(Message) error
	missed   []func()
}

// New returns a bus with no handlers. The link is nil for a relay on its own.
func New(link Link) *Bus { return &Bus{link: link, handlers: map[string]func(Message) error{}} }

// Handle has handle take the messages that have a member. It must not wait for
// anything. If it cannot read one, that counts as missed.
func (b *Bus) Handle(member string, handle func(Message) error) { b.handlers[member] = handle }

// On is [Bus.Handle] for a message that has only that member.
func On[T any](b *Bus, member string, handle func(T)) {
	b.Handle(member, func(m Message) error {
		var value T
		err := json.Unmarshal(m[member], &value)
		if err == nil {
			handle(value)
		}
		return err
	})
}

// OnMissed has do called whenever messages may have been lost on their way here.
func (b *Bus) OnMissed(do func()) { b.missed = append(b.missed, do) }

// Send sends a message that has one member.
func (b *Bus) Send(member string, value any) error {
	return b.SendObject(map[string]any{member: value})
}

// SendObject sends a value that encodes as a message.
func (b *Bus) SendObject(object any) error {
	encoded, err := json.Marshal(object)
	if err != nil {
		return err
	}
	if b.link == nil {
		b.Receive(encoded)
		return nil
	}
	return b.link.Send(encoded)
}

// Receive takes a message from the link.
func (b *Bus) Receive(encoded []byte) {
	var m Message
	err := json.Unmarshal(encoded, &m)
	for member := range m {
		if handle := b.handlers[member]; handle != nil && err == nil {
			err = handle(m)
		}
	}
	if err != nil {
		b.Missed()
	}
}

// Missed says that messages may have been lost on their way here.
func (b *Bus) Missed() {
	for _, do := range b.missed {
		do()
	}
}

// Shared reports whether there can be other relays.
func (b *Bus) Shared() bool { return b.link != nil }

// Size returns how many relays there are.
func (b *Bus) Size() int {
	if b.link == nil {
		return 1
	}
	return max(1, b.link.Size())
}

// CutOffFor returns how long messages have been unable to come here, or 0 if they can.
func (b *Bus) CutOffFor() time.Duration {
	if link, ok := b.link.(interface{ CutOffFor() time.Duration }); ok {
		return link.CutOffFor()
	}
	return 0
}
