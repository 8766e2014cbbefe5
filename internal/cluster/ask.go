package cluster

import (
	"sync"
	"sync/atomic"
	"time"
)

// defaultAskTimeout leaves room in the 250 ms that a hung Redis may add to a subscribe.
const defaultAskTimeout = 200 * time.Millisecond

// AskOrGiveUp puts a question to Redis that a relay can also decide alone, and
// reports whether the answer came in a moment. While one is overdue no other is
// put or waited for. So waits never add up, and questions do not pile up.
func AskOrGiveUp[T any](f *Fleet, ask func() (T, error)) (answer T, ok bool) {
	got := outcome[T]{err: ErrDown}
	if giveUp, prompt := f.questions.begin(); prompt && f.Joined() {
		done := make(chan outcome[T], 1)
		go func() {
			value, err := ask()
			done <- outcome[T]{value, err}
		}()
		select {
		case got = <-done:
		case <-giveUp:
		case <-time.After(f.askTimeout):
			f.questions.countOverdue(1)
			go func() {
				<-done
				f.questions.countOverdue(-1)
			}()
		}
	}
	if got.err != nil {
		f.questions.unanswered.Add(1)
	}
	return got.value, got.err == nil
}

// Fallbacks returns how often [AskOrGiveUp] has had no answer.
func (f *Fleet) Fallbacks() int64 { return f.questions.unanswered.Load() }

// questions is how the calls of [AskOrGiveUp] are faring.
type questions struct {
	unanswered atomic.Int64

	mu      sync.Mutex
	overdue int
	giveUp  chan struct{} // closed when the next is overdue
}

func (q *questions) begin() (giveUp <-chan struct{}, prompt bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.giveUp == nil {
		q.giveUp = make(chan struct{})
	}
	return q.giveUp, q.overdue == 0
}

func (q *questions) countOverdue(n int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.overdue += n
	if n > 0 && q.giveUp != nil {
		close(q.giveUp)
		q.giveUp = nil
	}
}
