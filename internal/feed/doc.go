// Package feed takes the chain's events to the subscriptions that want them.
//
// Three things nest:
//
//   - A member is one subscription, with the position of the last event that it was
//     given. It is given nothing at or before that, so an event may safely arrive
//     by two ways.
//   - A group is the members whose params have one key. An event is matched and
//     encoded once for all of them.
//   - A lane is the groups that one set of kinds can match. It feeds them from one
//     shared tail of the chain, through an index, or from a filtered feed for each
//     group, and moves between the two as plan.go decides.
//
// Where no tail has the events themselves, as for topics, the groups that read the same
// share a carrier (carrier.go).
//
// A member that starts in the past has a replay, a feed of its own that runs until
// it has caught up with the group (replay.go). Behind each feed runs a second look,
// for events that showed late (late.go).
//
// What the events are is up to each [Type]. One lock guards all of this, and nothing
// that waits or is costly is done under it. A live feed matches only as far as each
// IP's free steps go (offer.go). The rest is set aside in the IP's mailbox (mailbox.go),
// and what the group is to be given meanwhile waits behind it (task.go).
package feed
