package mirror

import (
	"errors"
	"fmt"
	"net/http"
)

// ErrNotFound matches the error for a 404.
var ErrNotFound = statusError(http.StatusNotFound)

var (
	errTooLarge  = errors.New("the answer is too large")
	errMalformed = errors.New("the answer is not the JSON expected")
	errThrottled = errors.New("backing off after status 429")
)

// statusError is an answer with an unexpected HTTP status.
type statusError int

func (s statusError) Error() string { return fmt.Sprintf("status %d", int(s)) }

// isRefusal reports whether the node is well, and has nothing by the name asked for.
func isRefusal(err error) bool {
	return errors.Is(err, ErrNotFound) || errors.Is(err, statusError(http.StatusBadRequest))
}
