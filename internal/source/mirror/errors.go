package mirror

import (
	"errors"
	"net/http"

	"subrelay/internal/source/rest"
)

// ErrNotFound matches the error for a 404.
var ErrNotFound = rest.ErrNotFound

var (
	errMalformed = errors.New("the answer is not the JSON expected")
	errThrottled = errors.New("backing off after status 429")
	errNoRows    = errors.New("mirror node: the list is empty")
	errBehind    = errors.New("mirror node: it has yet to show the blocks asked for")

	errAnotherChain = errors.New("mirror node: it shows another chain than before")
)

// isRefusal reports whether the node is well, and has nothing by the name asked for.
func isRefusal(err error) bool {
	return errors.Is(err, ErrNotFound) || errors.Is(err, rest.StatusError(http.StatusBadRequest))
}

// Trouble is what an error says about the mirror node.
type Trouble int

// The kinds of trouble.
const (
	Failed  Trouble = iota // this request failed, and the next may not
	Refused                // it has nothing by that name, or no such route
	NotNow                 // it has asked to be left alone, or lacks that part of the chain
)

// TroubleOf sorts an error.
func TroubleOf(err error) Trouble {
	switch {
	case isRefusal(err):
		return Refused
	case errors.Is(err, errThrottled) || errors.Is(err, errBehind) || IsPruned(err) || errors.Is(err, rest.StatusError(http.StatusTooManyRequests)):
		return NotNow
	}
	return Failed
}
