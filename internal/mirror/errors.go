package mirror

import (
	"errors"
	"net/http"

	"subrelay/internal/rest"
)

// ErrNotFound matches the error for a 404.
var ErrNotFound = rest.ErrNotFound

var (
	errMalformed = errors.New("the answer is not the JSON expected")
	errThrottled = errors.New("backing off after status 429")
	errBehind    = errors.New("mirror node: it has yet to show the blocks asked for")

	errAnotherChain = errors.New("mirror node: it shows another chain than before; if the network was reset, restart the relay")
)

// isRefusal reports whether the node is well, and has nothing by the name asked for.
func isRefusal(err error) bool {
	return errors.Is(err, ErrNotFound) || errors.Is(err, rest.StatusError(http.StatusBadRequest))
}
