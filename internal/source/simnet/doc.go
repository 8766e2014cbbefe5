// Package simnet is a simulated Hedera mirror node: the upstream of the demo,
// the tests and the benchmark. It has the real one's paging, refusals, cache
// headers and quirks, and it imports nothing else of this module, so that it
// stays an independent check of the REST client.
//
// A [Node] is an http.Handler that serves /api/v1. Put it behind a server, or
// under testing/synctest reach it through [Node.Transport]:
//
//	node := simnet.New()
//	server := httptest.NewServer(node)
//	token, alice, bob := simnet.Address(1), simnet.Address(2), simnet.Address(3)
//	block := node.MineLogs(simnet.Transfer(token, alice, bob, 5))
//
// The [Block] that mining returns says what a correct relay must deliver.
// Addresses, hashes, topics and data are hex strings. A malformed one is a
// mistake in the caller, and panics.
//
// # Versions
//
// A new node answers as release 0.145 does, and is held to that server's
// recorded answers. After [Node.Speak] with [Current] it follows what upstream
// has changed since, which is known from its source only.
//
// # Faults
//
// A node misbehaves in two ways, both safe to switch while it serves:
//
//   - It spoils answers: [Node.Inject] takes a [Fault], and [Node.Spoil]
//     changes their rows.
//   - It answers properly, from an incomplete view of the chain: [Node.Rewind],
//     [Node.Hold], [Node.LagShard], [Node.KeepFrom], [Node.Omit],
//     [Node.HideHashes], [Node.HideTopics] and [Node.CacheResponses]. What is
//     mined as late waits for [Node.Reveal].
//
// [Node.Reset] replaces the chain itself.
//
// [Node.Replica] gives a second node on the same chain with faults of its own.
// [Node.Count] and [Node.Requests] tell what a node was asked.
//
// # Traps kept on purpose
//
//   - Lists are in descending order unless asked otherwise, and a full page
//     has a next link, so the last page may be empty.
//   - On the global logs route an empty time range drops the time filter.
//   - A zero topic filter finds synthetic logs only.
//   - Log data of 1 to 31 bytes is padded to 32, and block hashes have 48 bytes.
//   - A block's bloom and gas leave out synthetic logs and child transactions.
//   - The list of results hides scheduled calls along with children.
//   - A refused transaction is from its payer, not from its signer.
//   - Fees are cut to tinybars, and their hex can have a leading zero.
//   - The messages of an id that is no topic are an empty list.
//   - account.id misses those who only send or get an NFT, and every alias.
//
// A [Market] keeps a few tokens trading on a node, with a topic of prices and
// HBAR payments, for the demo.
package simnet
