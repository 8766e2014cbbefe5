package relay

import "encoding/json"

// Bus carries a message to the [Relay.Receive] of every relay, this one too.
type Bus interface {
	Send(message []byte) error
}

// message is what relays tell each other. It has one member set; one that a
// later release adds is ignored.
type message struct {
	Revision *revision `json:"revision,omitempty"`
}

func (r *Relay) broadcast(m message) error {
	if r.cfg.Bus == nil {
		r.handle(m)
		return nil
	}
	encoded, err := json.Marshal(m)
	if err != nil {
		return err
	}
	return r.cfg.Bus.Send(encoded)
}

// Receive takes a message from the bus.
func (r *Relay) Receive(encoded []byte) {
	var m message
	if err := json.Unmarshal(encoded, &m); err != nil {
		r.cfg.Log.Warn("unreadable message from the fleet", "error", err)
		r.Missed()
		return
	}
	r.handle(m)
}

func (r *Relay) handle(m message) {
	if m.Revision != nil {
		r.revise(*m.Revision)
	}
}

// Missed says that the bus may have lost messages on their way here.
func (r *Relay) Missed() { r.cfg.Log.Warn("messages from the fleet may have been lost") }
