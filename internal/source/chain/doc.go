// Package chain is the ledger in Ethereum's terms, read from a mirror node.
//
// A [Chain] knows the head. A [Reader] returns the events after a position, up
// to that head, as a [Batch] that leaves none out. Readers keep no cursor, so
// any number of them can be at any place in the chain.
//
// [Chain.Methods] answers the JSON-RPC reads, through the same conversions and
// behind caches that let many clients share one request.
package chain
