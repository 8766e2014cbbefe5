// Package grants lets a back end subscribe a socket, or all of a user's, to a
// resource, on whichever relays they are.
package grants
