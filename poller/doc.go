// Package poller decides when to ask, and from where.
//
// A [Feed] is anything that is polled, and its [Job] is its place in the
// [Scheduler]. No feed has two polls in flight, and one that fails backs off.
// Feeds wait in queues, longest-waiting first:
//
//   - The head is polled first on each tick, since the others read up to it.
//   - Live feeds ([Scheduler.Add]) come next, a bounded number on each tick.
//     Their requests go first in the budget.
//   - Background feeds ([Scheduler.AddBackground]) take turns at the slots of
//     their [Class]. A slot that comes free is filled at once, so the budget and
//     not the tick sets their pace, and no class takes a slot from another or
//     from a live feed.
//
// A feed that has more to read goes on at once, unless another is waiting for
// its slot. One that has not is left until the next tick, or [Job.Wake].
//
// A [Cursor] is the feed that follows the chain: it moves only over what it has
// delivered, so an error loses nothing.
package poller
