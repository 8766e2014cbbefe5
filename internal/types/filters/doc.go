// Package filters serves eth_newFilter and its kin: subscriptions that are polled.
//
// A filter is its params and a cursor, in a [Backend] that a fleet shares. Each
// relay that is polled for it opens an ordinary subscription from that cursor,
// and gathers the results in a buffer. A poll hands out those after the cursor,
// and moves it. So any relay can serve any poll, and one that has lost its
// buffer, or never had one, only has to replay.
package filters
