// Package memory counts the bytes that clients make the relay hold, and bounds them
// for each IP and in all.
//
// There are five ways to hold some, and each meets a limit in its own way:
//
//   - What lasts, such as a subscription, is refused ([Account.Take]).
//   - What several IPs have in common counts once for each, and once in all ([Share]).
//   - A request, and its reply while that is built, wait for room ([Tab]).
//   - What a client puts in a cache pushes out its older entries ([Account.Cache]).
//   - A live event can neither wait nor be refused, and thousands of queues may point
//     at it. So queues are counted by a census, which costs delivery nothing, and the
//     reader who is furthest behind is cut off ([Queue]).
//
// The ledger's lock is the last that anyone takes: it calls nothing under it.
package memory
