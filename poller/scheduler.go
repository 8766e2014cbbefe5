package poller

import (
	"container/list"
	"context"
	"log/slog"
	"sync"
	"time"

	"subrelay/internal/budget"
)

// Config sets a scheduler's pace.
type Config struct {
	Interval  time.Duration
	BatchSize int // the most feeds served in a tick, and in flight in a class
	Log       *slog.Logger
}

// Scheduler polls feeds.
type Scheduler struct {
	cfg   Config
	head  *Job
	polls sync.WaitGroup

	mu     sync.Mutex
	ctx    context.Context // while it runs
	lead   queue           // holds head alone
	queues [classes]queue
}

// queue is the feeds of one class.
type queue struct {
	live     bool
	waiting  list.List // of *Job, longest-waiting first
	inFlight int
	crowded  bool // the last tick left a due feed waiting
}

// New returns a scheduler. Every tick begins with a poll of head, beside the
// batch, since the other feeds read up to what it finds.
func New(cfg Config, head Feed) *Scheduler {
	s := &Scheduler{cfg: cfg}
	s.lead.live, s.queues[Live].live = true, true
	s.head = s.add(head, &s.lead)
	return s
}

// Head returns the job of the head feed.
func (s *Scheduler) Head() *Job { return s.head }

// Add schedules feed until its job is stopped.
func (s *Scheduler) Add(feed Feed, class Class) *Job { return s.add(feed, &s.queues[class]) }

func (s *Scheduler) add(feed Feed, q *queue) *Job {
	s.mu.Lock()
	defer s.mu.Unlock()
	job := &Job{scheduler: s, feed: feed, queue: q}
	job.waiting = q.waiting.PushBack(job)
	return job
}

// Run polls until ctx ends, and returns when no poll is left. It calls plan on
// each tick, before it picks the feeds.
func (s *Scheduler) Run(ctx context.Context, plan func()) {
	s.mu.Lock()
	s.ctx = ctx
	s.mu.Unlock()
	defer s.polls.Wait()
	ticker := time.NewTicker(s.cfg.Interval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		s.pollHead()
		plan()
		s.serve()
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
	s.mu.Lock() // a Wake that is under way must start its poll before the wait
	s.ctx = nil
	s.mu.Unlock()
}

// pollHead waits for the head, but not so long that a slow one stalls the rest.
func (s *Scheduler) pollHead() {
	done := make(chan struct{})
	s.mu.Lock()
	started := s.take(&s.lead, 1, func() { close(done) })
	s.mu.Unlock()
	if started == 0 {
		return
	}
	select {
	case <-done:
	case <-time.After(s.cfg.Interval / 2):
	}
}

func (s *Scheduler) serve() {
	s.mu.Lock()
	defer s.mu.Unlock()
	left := s.cfg.BatchSize
	for class := range classes {
		left -= s.take(&s.queues[class], left, func() {})
	}
}

// take starts up to limit of q's due feeds, and returns how many it started.
func (s *Scheduler) take(q *queue, limit int, done func()) (started int) {
	now := time.Now()
	q.crowded = false
	for next := q.waiting.Front(); next != nil; {
		job := next.Value.(*Job) //nolint:forcetypeassert // the list holds nothing else
		if next = next.Next(); !job.due(now) {
			continue
		}
		if q.crowded = started == limit || q.inFlight == s.cfg.BatchSize; q.crowded {
			break
		}
		started++
		s.start(job, now, done)
	}
	return started
}

func (s *Scheduler) start(job *Job, now time.Time, done func()) {
	ctx, cancel := context.WithCancel(s.ctx)
	if job.queue.live {
		ctx = budget.Live(ctx)
	}
	job.queue.inFlight++
	job.queue.waiting.Remove(job.waiting)
	job.waiting, job.cancel, job.served = nil, cancel, now
	s.polls.Go(func() {
		defer done()
		defer cancel()
		for again := true; again; {
			again = s.poll(ctx, job)
		}
	})
}

// poll polls job once, and reports whether to go on at once. A feed that has
// more keeps its turn unless others are waiting for theirs.
func (s *Scheduler) poll(ctx context.Context, job *Job) (again bool) {
	more, err := job.feed.Poll(ctx)

	s.mu.Lock()
	defer s.mu.Unlock()
	more, job.woken = more || job.woken, false
	if ctx.Err() == nil {
		job.record(err)
		if err == nil && more && !job.queue.crowded {
			return true
		}
	}
	job.queue.inFlight--
	job.cancel = nil
	if !job.stopped {
		job.waiting = job.queue.waiting.PushBack(job)
	}
	return false
}
