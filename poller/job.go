package poller

import (
	"container/list"
	"context"
	"time"

	"github.com/cenkalti/backoff/v5"
)

// maxBackoff is about the longest that a failing feed is left alone.
const maxBackoff = 4 * time.Second

// Feed is something to poll.
type Feed interface {
	// Poll makes about one request, and reports whether another would
	// find more at once.
	Poll(ctx context.Context) (more bool, err error)
}

// Job is a feed's place in a [Scheduler]. The scheduler's lock guards it.
type Job struct {
	scheduler *Scheduler
	feed      Feed
	queue     *queue

	waiting *list.Element      // its place in the queue, unless it is being polled
	cancel  context.CancelFunc // ends the poll in flight
	stopped bool
	woken   bool // during the poll in flight
	paused  bool

	every     time.Duration
	served    time.Time // when the last poll began
	notBefore time.Time // the end of the backoff
	failing   time.Time // when the current run of errors began
	backoff   *backoff.ExponentialBackOff
}

// Stop takes the feed off the schedule. A poll in flight is cancelled, but may
// still finish.
func (j *Job) Stop() {
	j.scheduler.mu.Lock()
	defer j.scheduler.mu.Unlock()
	j.stopped = true
	if j.waiting != nil {
		j.queue.waiting.Remove(j.waiting)
		j.waiting = nil
	}
	if j.cancel != nil {
		j.cancel()
	}
}

// Wake has the feed polled now rather than at the next tick, if there is room.
func (j *Job) Wake() {
	s := j.scheduler
	s.mu.Lock()
	defer s.mu.Unlock()
	if j.waiting == nil {
		j.woken = true
	} else if now := time.Now(); s.ctx != nil && j.queue.inFlight < j.queue.Slots && j.due(now) {
		s.start(j, now, func() {})
	}
}

// Every leaves at least d between polls. The default is one poll a tick.
func (j *Job) Every(d time.Duration) {
	j.scheduler.mu.Lock()
	defer j.scheduler.mu.Unlock()
	j.every = d
}

// Pause keeps the feed from being polled, or lets it be again.
func (j *Job) Pause(paused bool) {
	j.scheduler.mu.Lock()
	defer j.scheduler.mu.Unlock()
	j.paused = paused
}

// FailingFor returns how long every poll has failed.
func (j *Job) FailingFor() time.Duration {
	j.scheduler.mu.Lock()
	defer j.scheduler.mu.Unlock()
	if j.failing.IsZero() {
		return 0
	}
	return time.Since(j.failing)
}

func (j *Job) due(now time.Time) bool {
	// Ticks are not exact, and one that comes a hair early must still count.
	now = now.Add(j.scheduler.cfg.Interval / 2)
	return !j.paused && !now.Before(j.notBefore) && now.Sub(j.served) >= j.every
}

// noteOutcome notes how a poll ended, and backs off after an error.
func (j *Job) noteOutcome(err error) {
	cfg := j.scheduler.cfg
	if err == nil {
		if !j.failing.IsZero() {
			j.scheduler.logRecovery.Do(func() { cfg.Log.Info("polling again", "failed_for", time.Since(j.failing).Round(time.Millisecond)) })
		}
		j.failing, j.notBefore, j.backoff = time.Time{}, time.Time{}, nil
		return
	}
	if j.failing.IsZero() {
		j.scheduler.logFailure.Do(func() { cfg.Log.Warn("poll failed; retrying", "error", err) })
		j.failing, j.backoff = time.Now(), backoff.NewExponentialBackOff()
		j.backoff.InitialInterval, j.backoff.MaxInterval = cfg.Interval, min(maxBackoff, 8*cfg.Interval)
	}
	j.notBefore = time.Now().Add(j.backoff.NextBackOff())
}
