// Package relay is the registry of subscriptions: who wants which event.
//
// A transport opens a [Client] for each peer, and gives each subscription a
// [Sink]. Inside, three things nest:
//
//   - A subscription has an id, an owner and the position of the last event
//     that it was given. It is given nothing at or before that position, so an
//     event may safely arrive by two ways.
//   - A group is the subscriptions whose params normalise to one key. An event
//     is matched and encoded once for all of them.
//   - A lane is the groups that one kind of event can match. It feeds them from
//     one shared tail of the chain, through an index, or from a filtered feed
//     for each group, and moves between the two as plan.go decides.
//
// A subscription that starts in the past has a replay, a feed of its own that
// runs until it has caught up with the group (replay.go). One to a REST
// resource belongs to a watch instead of a lane (watch.go).
//
// Each subscription type has a file that says how its params are parsed, keyed
// and matched: logs.go, heads.go, receipts.go, stored.go and resources.go.
// types.go lists them. What one relay must tell the others goes over a [Bus]
// (messages.go), and every cause of an abort is in abort.go.
//
// One lock guards the registry. Nothing that waits is done under it.
package relay
