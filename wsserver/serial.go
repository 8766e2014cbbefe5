package wsserver

import "sync"

// serial runs jobs one at a time and in order, on a goroutine that lives only
// while there are some.
type serial struct {
	mu      sync.Mutex
	jobs    []func()
	running bool
}

// add queues a job, which owner waits for. It does not block.
func (s *serial) add(owner *sync.WaitGroup, job func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.jobs = append(s.jobs, job)
	if !s.running {
		s.running = true
		owner.Go(s.run)
	}
}

func (s *serial) run() {
	for job := s.next(); job != nil; job = s.next() {
		job()
	}
}

func (s *serial) next() (job func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.jobs) == 0 {
		s.jobs, s.running = nil, false
		return nil
	}
	job, s.jobs[0] = s.jobs[0], nil
	s.jobs = s.jobs[1:]
	return job
}
