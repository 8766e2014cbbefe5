package resume

import (
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func binary() string { return os.Getenv("SUBRELAY_BINARY") }

// tailInto runs subrelay tail with the shell's redirections, in which $OUT is a path.
func tailInto(t *testing.T, redirections, out string, args ...string) *harness.Process {
	t.Helper()
	cmd := exec.Command("sh", append([]string{"-c", `exec "$0" tail "$@" ` + redirections, binary()}, args...)...)
	cmd.Env = []string{"OUT=" + out, "TZ=UTC", "GORACE=atexit_sleep_ms=0"}
	return harness.Start(t, cmd)
}

// piped is subrelay tail, whose process's output is its standard output alone.
type piped struct {
	*harness.Process
	t     *testing.T
	notes string // the path of its standard error
}

func pipe(t *testing.T, args ...string) piped {
	t.Helper()
	notes := filepath.Join(t.TempDir(), "notes")
	return piped{tailInto(t, `2>"$OUT"`, notes, args...), t, notes}
}

func (p piped) awaitNote(words string) {
	p.t.Helper()
	harness.Eventually(p.t, "the note "+words, func() bool {
		notes, _ := os.ReadFile(p.notes) // it may not be there yet
		return strings.Contains(string(notes), words)
	})
}

// lines waits for at least n whole lines, and decodes all that there are.
func (p piped) lines(n int) (lines []object) {
	p.t.Helper()
	var text string
	harness.Eventually(p.t, "lines of output", func() bool {
		text = p.Output()
		return strings.Count(text, "\n") >= n && strings.HasSuffix(text, "\n")
	})
	for line := range strings.Lines(text) {
		lines = append(lines, harness.Decode[object](p.t, []byte(line)))
	}
	return lines
}

// expect expects the whole output to be these logs.
func (p piped) expect(logs []simnet.MinedLog) {
	p.t.Helper()
	for i, got := range p.lines(len(logs)) {
		if i == len(logs) || !reflect.DeepEqual(got, harness.EthereumLog(logs[i])) {
			p.t.Fatalf("line %d, of %d that are due, is wrong: %v", i+1, len(logs), got)
		}
	}
}

func TestTailOutlivesItsRelay(t *testing.T) {
	l := newLedger(t, time.Hour, 2, trades()...)
	f := newFront(t, l.serve(t))
	tail := pipe(t, "--url", f.url, "--address", harness.TokenA)
	tail.awaitNote("live from block 3")
	outlive(t, l, f, harness.TokenA, tail.expect)
	tail.awaitNote("reconnecting: the server answered 502")
	if tail.Signal(os.Interrupt); tail.Wait() != 0 {
		t.Error("Ctrl-C is a failure")
	}
}

func TestTailResumesInMidReplayAndAfterAnExpiry(t *testing.T) {
	l := newLedger(t, day, 9, transfers(harness.TokenA, 30))
	repair := l.Inject(simnet.Fault{Route: simnet.RouteContractLogs, After: 1, Status: http.StatusServiceUnavailable})
	relay := l.serve(t, "POLL_MODE=shared", "WS_SUBSCRIPTION_TTL=3s")
	tail := pipe(t, "--url", relay.URL, "--address", harness.TokenA+","+harness.TokenA, "--from-block", "earliest")
	tail.awaitNote("replaying: ")
	tail.awaitNote("reconnecting: Subscription aborted: subscription expired")
	repair()
	tail.expect(logsOf(l.blocks))
	tail.awaitNote("caught up; now live")
}

func TestTailFilters(t *testing.T) {
	l := newLedger(t, time.Hour, 2, simnet.Tx{Logs: []simnet.Log{
		simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, 9), simnet.Transfer(tokenC, harness.Alice, harness.Bob, 10), simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, 11),
		{Address: harness.TokenA}, simnet.Approval(harness.TokenB, harness.Alice, harness.Bob, 12),
	}})
	tail := pipe(t, "--url", l.serve(t).URL, "--from-block", "0x2", "--address", harness.TokenA, "--address", harness.TokenB,
		"--event", transferEvent, "--event", "event Approval(address indexed owner, address indexed spender, uint256 value)",
		"--where", `{"field":"args.value","gte":10}`)
	tail.awaitNote("caught up")
	var got []any
	for _, log := range tail.lines(2) {
		got = append(got, log["event"], log["args"].(object)["value"])
	}
	if want := []any{"Transfer", "11", "Approval", "12"}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTailSaysWhatIsWrong(t *testing.T) {
	l := newLedger(t, time.Hour, 5)
	relay := l.serve(t, "REPLAY_MAX_BLOCKS=2")
	web := httptest.NewServer(http.NotFoundHandler())
	defer web.Close()
	mute := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer mute.Close()

	for _, c := range []struct {
		args  []string
		code  int
		words string
	}{
		{[]string{"--help"}, 0, "--from-block N"},
		{[]string{"--form-block", "1"}, 2, "not defined: -form-block"},
		{[]string{"--from-block", "soon"}, 2, "want a block number"},
		{[]string{"--url", web.URL}, 2, "want a ws:// or wss:// URL"},
		{[]string{"--address", ","}, 2, "want an address"},
		{[]string{"--event", "Transfer(address", "from)"}, 2, "quote a signature"},
		{[]string{"--where", "value > 1"}, 2, "want JSON"},
		{[]string{"--where", `{"field":"a"}`}, 2, "want an operator"},
		{[]string{"--where", `{"field":"a","eq":1}`, "--where", `{"field":"b","eq":1}`}, 2, "give it once"},
		{[]string{"--topic", "0.0.5", "--account", "0.0.6"}, 2, "--account is for transactions, and --topic for topicMessages"},
		{[]string{"--from-sequence", "1"}, 2, "want a topic's id in --topic"},
		{[]string{"--topic", "0.0.5", "--topic", "0.0.6"}, 2, "give it once"},
		{[]string{"--topic", "0.0.5", "--from-sequence", "0"}, 2, "want a sequence number"},
		{[]string{"--address", "0x12"}, 1, "address: want 0x and 40 hex digits"},
		{[]string{"--event", "Transfer(money)"}, 1, "money"},
		{[]string{"--from-block", "1"}, 1, "the oldest block allowed is 3"},
		{[]string{"--url", "ws://" + web.Listener.Addr().String()}, 1, "answered 404 Not Found instead of opening a WebSocket"},
		{[]string{"--url", "ws://" + mute.Listener.Addr().String()}, 1, "cannot reach a relay at " + mute.Listener.Addr().String()},
	} {
		tail := harness.Command(t, append([]string{"tail", "--url", relay.URL}, c.args...))
		if code := tail.Wait(); code != c.code || !strings.Contains(tail.Output(), c.words) {
			t.Errorf("%q: exit code %d and %q, want %d and %q", c.args, code, tail.Output(), c.code, c.words)
		}
	}
}

func TestTailSendsItsToken(t *testing.T) {
	l := newLedger(t, time.Hour, 1)
	guarded := func(secret string) *harness.Relay { return l.serve(t, "AUTH_REQUIRED=true", "AUTH_JWT_SECRET="+secret) }
	f := newFront(t, guarded(harness.Secret))
	args := []string{"tail", "--url", f.url}

	stranger := harness.Command(t, args)
	stranger.Await("Unauthorized.*SUBRELAY_TOKEN")
	if stranger.Wait() != 1 {
		t.Error("want exit code 1 without a token")
	}

	member := harness.Command(t, args, "SUBRELAY_TOKEN="+harness.Token(t, "alice", nil)+"\n")
	member.Await("live from block 2")
	f.kill(t)
	f.use(guarded(strings.ToUpper(harness.Secret)))
	member.Await("Unauthorized.*SUBRELAY_TOKEN")
	if member.Wait() != 1 {
		t.Error("want exit code 1 once the token is refused")
	}
}
