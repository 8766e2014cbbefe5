package cluster_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"subrelay/internal/cluster"
	"subrelay/internal/testkit/redistest"
)

const messagesKey = "test:1:{messages}"

func TestAllHearEveryMessageInOneOrder(t *testing.T) {
	t.Parallel()
	const each = 100
	server := redistest.Start(t)
	members := []*member{join(t, server.URL), join(t, server.URL), join(t, server.URL)}
	var senders sync.WaitGroup
	for _, m := range members {
		senders.Go(func() {
			for n := range each {
				if err := m.Send(fmt.Appendf(nil, "%s %03d", m.ID(), n)); err != nil {
					t.Error(err)
				}
			}
		})
	}
	senders.Wait()
	members[0].send("end")

	order := members[0].heard("end")
	for _, m := range members {
		m.expect(order...)
		own := slices.DeleteFunc(slices.Clone(order), func(text string) bool { return !strings.HasPrefix(text, m.ID()) })
		if len(own) != each || !slices.IsSorted(own) || slices.Contains(order, missed) {
			t.Errorf("a sender's messages came as %q, among %d", own, len(order))
		}
	}
}

func TestANewMemberHearsOnlyWhatFollows(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	first := join(t, server.URL)
	first.send("before")
	second := join(t, server.URL)
	first.send("after")
	first.expect("before", "after")
	second.expect("after")
}

// stall has a reader take one message, and stop there while something happens.
func stall(reader *member, meanwhile func()) {
	reader.busy.Lock()
	defer reader.busy.Unlock()
	reader.send("first")
	reader.heard("first")
	meanwhile()
}

func TestAReaderIsToldOfALostMessage(t *testing.T) {
	t.Parallel()
	for name, lose := range map[string]func(*redistest.Server, *member){
		"flush":   func(s *redistest.Server, _ *member) { s.Do("FLUSHALL") },
		"restart": func(s *redistest.Server, _ *member) { s.Restart() },
		"flush, and a new stream begins at once": func(s *redistest.Server, m *member) {
			s.Do("FLUSHALL")
			m.send("")
		},
		"trimming": func(s *redistest.Server, m *member) {
			m.send("")
			s.Do("XTRIM", messagesKey, "MAXLEN", 1)
		},
		"failover to a replica that was behind": func(s *redistest.Server, _ *member) {
			s.Do("EVAL", `redis.call('DEL', KEYS[1]) return redis.call('XADD', KEYS[1], '1-1', 'after', '', 'body', 'old')`, 1, messagesKey)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := redistest.Start(t)
			reader := join(t, server.URL)
			stall(reader, func() {
				reader.send("lost")
				lose(server, reader)
			})
			reader.expect("first", missed) // with no later message to give the loss away
			reader.send("last")
			reader.expect("first", missed, "last")
		})
	}
}

func TestAnOutageThatKeepsTheStreamLosesNothing(t *testing.T) {
	t.Parallel()
	for name, outage := range map[string]struct{ begin, end func(*redistest.Server) }{
		"hang":                  {(*redistest.Server).Hang, (*redistest.Server).Wake},
		"restart from the disk": {(*redistest.Server).Kill, (*redistest.Server).Restart},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := redistest.Start(t, "--appendonly", "yes")
			reader := join(t, server.URL)
			stall(reader, func() {
				reader.send("kept")
				outage.begin(server)
			})
			eventually(t, "the outage to be noticed", func() bool { return !reader.Joined() })
			if err := reader.Send([]byte("refused")); !errors.Is(err, cluster.ErrDown) {
				t.Errorf("sending: got %v, want %v", err, cluster.ErrDown)
			}
			outage.end(server)
			reader.send("last")
			reader.expect("first", "kept", "last")
		})
	}
}

func TestAMemberThatStartsWithoutRedisIsToldWhenItFindsIt(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	server.Kill()
	m := join(t, server.URL)
	server.Restart()
	m.expect(missed)
	m.send("last")
	m.expect(missed, "last")
}

func TestMessagesAreTrimmedByNumberAndByAge(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		id         string
		fill, want int64
	}{"number": {"*", 10_500, 10_000}, "age": {"1-*", 500, 1}} {
		server := redistest.Start(t)
		server.Do("EVAL", `for i = 1, ARGV[2] do redis.call('XADD', KEYS[1], ARGV[1], 'body', '') end`, 1, messagesKey, c.id, c.fill)
		join(t, server.URL) // which adds one
		if got := server.Do("XLEN", messagesKey); got != c.want {
			t.Errorf("by %s: %v are left, want %d", name, got, c.want)
		}
	}
}

func TestAMemberThatCannotReadIsCutOffThoughItsHeartBeats(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	m := join(t, server.URL)
	server.Do("ACL", "SETUSER", "default", "-xread")
	eventually(t, "being cut off", func() bool { return m.CutOffFor() > 0 && m.Joined() })
	server.Do("ACL", "SETUSER", "default", "+xread")
	eventually(t, "hearing again", func() bool { return m.CutOffFor() == 0 })
}
