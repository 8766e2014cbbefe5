package mirror

import (
	"context"
	"errors"
)

// maxEarlySize bounds an answer that nobody has room set aside for.
const maxEarlySize = 1 << 20

// errUnsure refuses an early page with a row whose place would have to be guessed. The
// guess depends on where the page starts.
var errUnsure = errors.New("mirror node: a row of an early page has no place")

type earlyKey struct{}

// early marks a request for a page before its turn.
type early struct {
	guessed bool // it will be proven by the page that reaches its first row
}

// Early marks the requests under ctx as made before anybody needs their answers. They fail
// rather than read a large answer, or one whose rows need guessing at.
func Early(ctx context.Context) context.Context { return withGuess(ctx, false) }

func withGuess(ctx context.Context, guessed bool) context.Context {
	return context.WithValue(ctx, earlyKey{}, early{guessed})
}

func earlyOf(ctx context.Context) (e early, is bool) {
	e, is = ctx.Value(earlyKey{}).(early)
	return e, is
}

// answerLimit returns the size of the largest answer under ctx.
func answerLimit(ctx context.Context) int {
	if _, is := earlyOf(ctx); is {
		return maxEarlySize
	}
	return maxAnswerSize
}
