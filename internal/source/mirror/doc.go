// Package mirror is the client of the Hedera mirror node's REST API.
//
// It keeps the API's traps from its callers. Every list is asked for in
// ascending order between two bounds that are never inverted and never more
// than a week apart. A page is continued from its last row, and links.next
// is never followed, so no answer can send the client to another host. No two
// polls share a URL, since a cache in front of the mirror node may keep an
// empty answer for ten seconds.
//
// An empty page does not prove that a range is empty, as a block can be
// visible before its logs. Each [Page] therefore says how far the mirror node
// that gave it had settled.
//
// A [Pager] reads a dense list several pages at a time.
//
// No row fails its page, since anyone can put odd data on the chain. A field
// that cannot be read, or whose value would harm a caller, is left zero, logged
// and counted. A row that has lost its place in the chain gets one from its
// neighbours. Only an answer that is not the list asked for is an error.
package mirror
