package main

import "slices"

const perNotification = "CPU a notification"

func burstShape() shape {
	return shape{sockets: 1000, subscriptions: 1000, filters: 1, blocks: 16, logs: 50}
}
func trickleShape() shape {
	return shape{sockets: 5000, subscriptions: 5000, filters: 1, blocks: 20, logs: 1}
}

// field is the costs of one shape.
type field struct{ relay, geth, uWebSockets cost }

// race measures every contender on a shape, and by the same turns some other entries.
func (b *bench) race(s shape, others ...entry) (field, []cost, error) {
	costs, err := b.byTurns(append([]entry{{b.relay(), s}, {b.geth(), s}, {b.uWebSockets(), s}}, others...)...)
	if err != nil {
		return field{}, nil, err
	}
	return field{costs[0], costs[1], costs[2]}, costs[3:], nil
}

// processor compares the relay's time with each peer's, by the factors that it should be less.
func (b *bench) processor(figure string, u unit, f field, geth, uWebSockets float64) []row {
	return []row{
		against(b.geth(), figure, u, f.relay.notification, f.geth.notification, geth),
		against(b.uWebSockets(), figure, u, f.relay.notification, f.uWebSockets.notification, uWebSockets),
	}
}

func (b *bench) burst() ([]row, error) {
	over := func(t *transport) entry {
		e := entry{b.relay(), burstShape()}
		e.over = t
		return e
	}
	f, others, err := b.race(burstShape(), over(sse), over(graphQL))
	if err != nil {
		return nil, err
	}
	return append(b.processor(perNotification, fineMicros, f, 25, 1.3),
		growth(perNotification+", JSON-RPC → SSE", fineMicros, f.relay.notification, others[0].notification, 2),
		growth(perNotification+", JSON-RPC → GraphQL", fineMicros, f.relay.notification, others[1].notification, 2),
	), nil
}

func (b *bench) trickle() ([]row, error) {
	s := trickleShape()
	f, _, err := b.race(s)
	n := float64(s.sockets)
	idle := f.relay.connecting() / n
	return append(b.processor(perNotification, micros, f, 3, 1),
		against(b.geth(), "memory an idle socket", kibibytes, idle, f.geth.connecting()/n, 2.5),
		against(b.uWebSockets(), "memory an idle socket", kibibytes, idle, f.uWebSockets.connecting()/n, 0).within(kibibytes, idle, 6),
		against(b.geth(), "memory a socket, after the last block", kibibytes, f.relay.growth()/n, f.geth.growth()/n, 2.5),
	), err
}

func (b *bench) distinct() ([]row, error) {
	f, _, err := b.race(shape{sockets: 200, subscriptions: 20_000, filters: 20_000, blocks: 24, logs: 1000})
	return b.processor(perNotification, micros, f, 10, 1), err
}

func (b *bench) overTLS() ([]row, error) {
	burst, trickle := burstShape(), trickleShape()
	burst.secure, trickle.secure = true, true
	bursts, _, err := b.race(burst)
	if err != nil {
		return nil, err
	}
	f, _, err := b.race(trickle)
	n := float64(trickle.sockets)
	return slices.Concat(
		b.processor("burst: "+perNotification, fineMicros, bursts, 0, 0),
		b.processor("trickle: "+perNotification, micros, f, 0, 0),
		[]row{against(b.uWebSockets(), "memory an idle socket", kibibytes, f.relay.connecting()/n, f.uWebSockets.connecting()/n, 0)},
	), err
}

// scale compares the relay with itself, at ten times the filters and ten times the sockets.
func (b *bench) scale() ([]row, error) {
	filters := func(n int) entry {
		return entry{b.relay(), shape{sockets: 200, subscriptions: n, filters: n, blocks: 12, logs: 1000, churns: true}}
	}
	sockets := func(n int) entry {
		return entry{b.relay(), shape{sockets: n, subscriptions: n, filters: 1, blocks: 10, logs: 1, churns: true}}
	}
	rows := func(what string) func(few, many cost) []row {
		return func(few, many cost) []row {
			return []row{
				growth("CPU a notification, "+what, micros, few.notification, many.notification, 2),
				growth("CPU to subscribe and unsubscribe, "+what, micros, few.churn, many.churn, 2),
			}
		}
	}
	byFilters, err := b.compare(filters(2000), filters(20_000), rows("2,000 → 20,000 filters"))
	if err != nil {
		return nil, err
	}
	bySockets, err := b.compare(sockets(1000), sockets(10_000), rows("1,000 → 10,000 sockets"))
	return append(byFilters, bySockets...), err
}

// capacity fills the relay to its standard limits. No two filters are the same,
// which is the dearest way. A run with one filter a socket prices the rest.
// Each runs once, for long enough that garbage fills the heap to its goal.
func (b *bench) capacity() ([]row, error) {
	sparse := shape{sockets: 10_000, subscriptions: 10_000, filters: 10_000, blocks: 25, logs: 1000}
	full := shape{sockets: 10_000, subscriptions: 100_000, filters: 100_000, blocks: 80, logs: 1000}
	few, err := b.measure(entry{b.relay(), sparse})
	if err != nil {
		return nil, err
	}
	many, err := b.measure(entry{b.relay(), full})
	subscription := (many.growth() - few.growth()) / float64(full.subscriptions-sparse.subscriptions)
	return []row{
		atMost("memory, 10,000 sockets with 100,000 filters", mebibytes, many.loaded/1024, 400),
		noted("memory with no socket", mebibytes, many.idle/1024),
		noted("memory a socket, without its subscriptions", kibibytes, few.growth()/float64(sparse.sockets)-subscription),
		noted("memory a subscription with a filter of its own", kibibytes, subscription),
	}, err
}
