package cluster_test

import (
	"testing"

	"subrelay/internal/testkit/redistest"
)

func TestACallWhoseAnswerIsCutOffTakesEffectOnce(t *testing.T) {
	t.Parallel()
	redistest.BehindProxy(t, func(t *testing.T, p *redistest.Proxy) {
		var m *member
		p.Cut("{chain}:wanted", nil, func() { m = join(t, p.URL) })
		if m.Size() != 1 {
			t.Errorf("after a heartbeat: %d relays", m.Size())
		}

		var other *member
		p.Cut("XRANGE", nil, func() { other = join(t, p.URL) })
		p.Cut("the message", nil, func() {
			if err := m.Send([]byte("the message")); err != nil {
				t.Error(err)
			}
		})
		m.send("last")
		other.expect("the message", "last")

		p.Cut(other.ID(), nil, func() {
			other.leave()
			eventually(t, "the other to have left", func() bool { return m.Size() == 1 && m.Leading() })
		})
		p.Cut("the update", nil, func() {
			m.Publish([]byte("the update"))
			m.Publish([]byte("the end"))
			p.Server.Await("the end", "XRANGE", "test:1:{chain}:updates", "-", "+")
		})
		if n := p.Server.Do("XLEN", "test:1:{chain}:updates"); n != int64(2) {
			t.Errorf("%v updates, want 2", n)
		}
	})
}

func TestTokensAreCountedOnceWhenAnAnswerIsCutOff(t *testing.T) {
	t.Parallel()
	redistest.BehindProxy(t, func(t *testing.T, p *redistest.Proxy) {
		const key, second = "test:1:rate:b", 1_000_000
		m := join(t, p.URL)
		bucket := m.Bucket("b", 1, 1000)
		bucket.Reserve(500, 500, 0) // so that it is not full again during the test
		fullAt := func() int64 {
			return p.Server.Do("EVAL", "return tonumber(redis.call('GET', KEYS[1]))", 1, key).(int64)
		}
		for tokens, call := range map[int64]func(){
			1:  func() { bucket.Take(0) },
			5:  func() { bucket.Reserve(5, 5, 0) },
			-3: func() { bucket.Refund(3) },
		} {
			before := fullAt()
			p.Cut(key, nil, call)
			if got := (fullAt() - before) / second; got != tokens || m.Fallbacks() > 0 {
				t.Errorf("took %d tokens with %d fallbacks, want %d", got, m.Fallbacks(), tokens)
			}
		}
	})
}
