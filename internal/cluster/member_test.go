package cluster_test

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"subrelay/internal/cluster"
)

const (
	patience = 30 * time.Second

	// missed stands for a call of Missed among a member's messages.
	missed = "(missed)"
)

// member is a relay that keeps all that its fleet gives it.
type member struct {
	*cluster.Fleet
	t     *testing.T
	unfit atomic.Bool
	leave func()
	busy  sync.Mutex // held by a test, to stall it after its next message

	mu                sync.Mutex
	messages, updates []string
}

// join runs a member, which need not reach Redis.
func join(t *testing.T, url string) *member {
	t.Helper()
	fleet, err := cluster.New(cluster.Config{URL: url, Prefix: "test", ChainID: 1, AskTimeout: patience, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	m := &member{Fleet: fleet, t: t, leave: func() { cancel(); running.Wait(); fleet.Close() }}
	fleet.Join()
	running.Go(func() { fleet.Run(ctx, m) })
	t.Cleanup(m.leave)
	return m
}

func (m *member) FitToLead() bool      { return !m.unfit.Load() }
func (m *member) Absorb(update []byte) { m.note(&m.updates, string(update)) }
func (m *member) Missed()              { m.note(&m.messages, missed) }

func (m *member) Receive(message []byte) {
	m.note(&m.messages, string(message))
	m.busy.Lock()
	defer m.busy.Unlock()
}

func (m *member) note(list *[]string, text string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	*list = append(*list, text)
}

// send sends a message as soon as Redis takes it.
func (m *member) send(text string) {
	m.t.Helper()
	eventually(m.t, "Redis to take a message", func() bool { return m.Send([]byte(text)) == nil })
}

func (m *member) has(list *[]string) []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(*list)
}

// heard returns the member's messages, once the given one is among them.
func (m *member) heard(text string) []string {
	m.t.Helper()
	eventually(m.t, "the message "+text, func() bool { return slices.Contains(m.has(&m.messages), text) })
	return m.has(&m.messages)
}

// expect expects all of the member's messages so far. Being told twice in a row
// of a loss counts as once.
func (m *member) expect(want ...string) {
	m.t.Helper()
	got := slices.CompactFunc(m.heard(want[len(want)-1]), func(a, b string) bool { return a == missed && b == missed })
	if !slices.Equal(got, want) {
		m.t.Fatalf("got the messages %q, want %q", got, want)
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", patience, what)
		}
	}
}
