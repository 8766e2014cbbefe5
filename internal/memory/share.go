package memory

// Share is something that several subscriptions have in common. It counts once for
// each of their IPs, and once in all. Its owner's lock guards it.
type Share struct {
	Kind Kind
	Size int // which only [Share.Resize] may change, while it is held

	// Most have one IP, and so need no map.
	ip     string
	holds  int32
	others map[string]int32
}

func (s *Share) holdsOf(ip string) int32 {
	if s.holds > 0 && s.ip == ip {
		return s.holds
	}
	return s.others[ip]
}

func (s *Share) setHolds(ip string, n int32) {
	_, isOther := s.others[ip]
	switch {
	case !isOther && (s.holds == 0 || s.ip == ip):
		s.ip, s.holds = ip, n
	case n == 0:
		delete(s.others, ip)
	case s.others == nil:
		s.others = map[string]int32{ip: n}
	default:
		s.others[ip] = n
	}
}

func (s *Share) held() bool { return s.holds > 0 || len(s.others) > 0 }

// Hold counts s for an IP, together with some bytes that are the holder's own. If
// there is no room it returns a [*FullError], and counts neither.
func (s *Share) Hold(h Account, own int) (err error) {
	h.update(func(l *Ledger, a *account) {
		holds := s.holdsOf(h.ip)
		forIP, inAll := s.cost(holds, own)
		switch light := a.isLight(s.Kind, forIP); {
		case forIP > 0 && !a.fits(s.Kind, forIP, eighths, light):
			err = &FullError{Limit: a.limit}
		case inAll > 0 && !l.total.fits(s.Kind, inAll, eighths, light):
			err = &FullError{Limit: l.total.limit}
		default:
			a.add(s.Kind, forIP)
			l.total.add(s.Kind, inAll)
			s.setHolds(h.ip, holds+1)
		}
	})
	return err
}

// Release undoes a [Share.Hold].
func (s *Share) Release(h Account, own int) {
	h.update(func(l *Ledger, a *account) {
		holds := s.holdsOf(h.ip) - 1
		s.setHolds(h.ip, holds)
		forIP, inAll := s.cost(holds, own)
		a.add(s.Kind, -forIP)
		l.total.add(s.Kind, -inAll)
	})
}

// cost returns what one more hold adds for an IP that has so many, and in all.
func (s *Share) cost(holds int32, own int) (forIP, inAll int) {
	forIP, inAll = own, own
	if holds == 0 {
		forIP += s.Size
	}
	if !s.held() {
		inAll += s.Size
	}
	return forIP, inAll
}

// Resize changes the size, and returns the IPs that had no room for that. It counts
// for them all the same, until they let go.
func (s *Share) Resize(l *Ledger, size int) (over map[string]bool) {
	more := size - s.Size
	s.Size = size
	if l == nil || more == 0 || !s.held() {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	over = map[string]bool{}
	resize := func(ip string) {
		a := l.accountOf(ip)
		if more > 0 && l.refusal(a, s.Kind, more, eighths) != nil {
			over[ip] = true
		}
		a.add(s.Kind, more)
		l.closeIfEmpty(a)
	}
	if s.holds > 0 {
		resize(s.ip)
	}
	for ip := range s.others {
		resize(ip)
	}
	l.total.add(s.Kind, more)
	return over
}
