// Package mirror is the client of the Hedera mirror node's REST API.
//
// It keeps the API's traps from its callers. Every list is asked for in
// ascending order between two bounds that are never inverted and never more
// than a week apart. A page is continued from its last row, so links.next is
// read only as "there is more" and no answer can send the client to another
// host. No two polls share a URL, since a cache in front of the mirror node
// may keep an empty answer for ten seconds.
//
// An empty page does not prove that a range is empty, as a block can be
// visible before its logs. Each [Page] therefore says how far the mirror node
// that gave it had settled.
package mirror
