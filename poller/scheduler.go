package poller

import (
	"container/list"
	"context"
	"log/slog"
	"math"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"subrelay/internal/fair"
	"subrelay/internal/source/budget"
)

// Config sets a scheduler's pace.
type Config struct {
	Interval  time.Duration
	BatchSize int // the most live feeds served in a tick, and in flight
	Log       *slog.Logger
}

// Scheduler polls feeds.
type Scheduler struct {
	cfg   Config
	head  *Job
	polls sync.WaitGroup

	// An outage fails every feed, and a few lines say all that there is to say.
	logFailure, logRecovery rate.Sometimes

	mu         sync.Mutex
	ctx        context.Context // while it runs
	lead       queue           // holds head alone
	live       queue
	background map[Class]*queue // those that have feeds
}

// Class is a set of background feeds that take turns. Their requests yield to
// those of live feeds, and one class never waits for the slots of another.
type Class struct {
	Name  string
	Slots int // the most polls in flight

	// Claim is whose turns its requests take.
	Claim fair.Claim
}

// queue is the feeds of one class, or the live ones.
type queue struct {
	Class
	live     bool
	waiting  list.List // of *Job, longest-waiting first
	inFlight int
	crowded  bool // a due feed has been left waiting
}

// New returns a scheduler. Every tick begins with a poll of head, beside the
// batch, since the other feeds read up to what it finds.
func New(cfg Config, head Feed) *Scheduler {
	s := &Scheduler{
		cfg: cfg, background: map[Class]*queue{},
		lead: queue{Class: Class{Slots: 1}, live: true}, live: queue{Class: Class{Slots: cfg.BatchSize}, live: true},
		logFailure: rate.Sometimes{First: 10, Interval: time.Second}, logRecovery: rate.Sometimes{First: 10, Interval: time.Second},
	}
	s.head = s.add(head, &s.lead)
	return s
}

// Head returns the job of the head feed.
func (s *Scheduler) Head() *Job { return s.head }

// Add schedules a live feed until its job is stopped.
func (s *Scheduler) Add(feed Feed) *Job {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.add(feed, &s.live)
}

// AddBackground schedules a feed in a class until its job is stopped.
func (s *Scheduler) AddBackground(feed Feed, class Class) *Job {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.background[class] == nil {
		s.background[class] = &queue{Class: class}
	}
	job := s.add(feed, s.background[class])
	job.every = s.cfg.Interval
	return job
}

func (s *Scheduler) add(feed Feed, q *queue) *Job {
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
	s.mu.Lock()
	s.ctx = nil // no poll starts from here on
	s.mu.Unlock()
	s.polls.Wait()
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
	s.take(&s.live, s.cfg.BatchSize, func() {})
	for class, q := range s.background {
		s.fill(q)
		if q.inFlight+q.waiting.Len() == 0 {
			delete(s.background, class)
		}
	}
}

// fill keeps a class's slots busy between ticks too: its budget sets its pace.
func (s *Scheduler) fill(q *queue) { s.take(q, math.MaxInt, func() {}) }

// take starts up to limit of q's due feeds, and returns how many it started.
func (s *Scheduler) take(q *queue, limit int, done func()) (started int) {
	now := time.Now()
	q.crowded = false
	for next := q.waiting.Front(); next != nil; {
		job := next.Value.(*Job)
		next = next.Next()
		if !job.due(now) {
			continue
		}
		if q.crowded = started == limit || q.inFlight == q.Slots; q.crowded {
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
	} else {
		ctx = fair.With(ctx, job.queue.Claim)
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
	q := job.queue
	more, job.woken = err == nil && (more || job.woken), false
	if ctx.Err() == nil {
		job.noteOutcome(err)
		if more && !q.crowded {
			return true
		}
	}
	q.inFlight--
	job.cancel = nil
	if !job.stopped {
		job.waiting = q.waiting.PushBack(job)
	}
	if !q.live && q.crowded && s.ctx != nil && s.ctx.Err() == nil {
		if more {
			job.served = time.Time{} // it is due as soon as its turn comes
		}
		s.fill(q)
	}
	return false
}
