package resume

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/ethereum/go-ethereum/crypto"
	"golang.org/x/sys/unix"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

const clearLine = "\r\x1b[K"

// onTerminal runs subrelay tail on a pseudo-terminal. The output of the process
// that it returns is all that the terminal is sent.
func onTerminal(t *testing.T, args ...string) *harness.Process {
	t.Helper()
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer master.Close()
	number, err := unix.IoctlGetInt(int(master.Fd()), unix.TIOCGPTN)
	if err == nil {
		err = unix.IoctlSetPointerInt(int(master.Fd()), unix.TIOCSPTLCK, 0)
	}
	if err != nil {
		t.Fatal(err)
	}
	tailInto(t, `>"$OUT" 2>&1`, fmt.Sprint("/dev/pts/", number), args...)
	screen := exec.Command("sh", "-c", "exec cat <&3")
	screen.ExtraFiles = []*os.File{master}
	return harness.Start(t, screen)
}

// shown returns the lines that a terminal is left with.
func shown(sent string) string {
	return regexp.MustCompile(`[^\n]*`+regexp.QuoteMeta(clearLine)).ReplaceAllString(strings.ReplaceAll(sent, "\r\n", "\n"), "")
}

func TestTailShowsATableAndItsProgress(t *testing.T) {
	l := newLedger(t, 4*day, 4, transfers(harness.TokenA, 50))
	repair := l.Inject(simnet.Fault{Route: simnet.RouteContractLogs, After: 1, Status: http.StatusServiceUnavailable})
	screen := onTerminal(t, "--url", l.serve(t, "POLL_MODE=shared").URL, "--from-block", "1", "--address", harness.TokenA, "--event", transferEvent)
	screen.Await(`replaying \[={9,10} +\]  33%`) // one of the three days from block 1 on
	repair()
	screen.Await("now live\r\n")

	want := "TIME                 BLOCK  INDEX  ADDRESS        EVENT\n"
	for _, log := range logsOf(l.blocks) {
		want += fmt.Sprintf("%s  %9d  %5d  0xaaaaaa…aaaa  Transfer from=0xa11ce0…0000 to=0xb0b000…0000 value=5\n",
			time.Unix(log.Timestamp.Unix(), 0).UTC().Format(time.Stamp), log.BlockNumber, log.Index)
	}
	if got := shown(screen.Output()); got != want+"caught up; now live\n" {
		t.Errorf("the screen shows\n%s\nwant\n%s", got, want)
	}
}

func TestTailShowsTheTopicsOfALogThatItCannotDecode(t *testing.T) {
	l := newLedger(t, time.Hour, 1, transfers(harness.TokenA, 1))
	onTerminal(t, "--url", l.serve(t).URL, "--from-block", "1").
		Await(` 1 +0  0xaaaaaa…aaaa  0xddf252…b3ef 0x000000…0000 0x000000…0000 \+32 bytes\r\n`)
}

func TestChainCannotSteerTheTerminal(t *testing.T) {
	const text = "\x1b[2J\u009b2J\a\r\n\x7f\u202e\U000e0041 \"é\""
	encoded := simnet.Word(int64(len(text)))[2:] + fmt.Sprintf("%x", text+strings.Repeat("\x00", 32-len(text)))
	l := newLedger(t, time.Hour, 1, simnet.Tx{Logs: []simnet.Log{{
		Topics: []string{crypto.Keccak256Hash([]byte("Note(string,string[])")).Hex()},
		Data:   simnet.Word(64) + simnet.Word(128)[2:] + encoded + simnet.Word(1)[2:] + simnet.Word(32)[2:] + encoded,
	}}})
	args := []string{"--url", l.serve(t).URL, "--from-block", "1", "--event", "Note(string text, string[] more)"}
	harmless := func(args ...string) string {
		screen := onTerminal(t, args...)
		screen.Await("now live\r\n")
		lines := shown(screen.Output())
		if strings.ContainsFunc(lines, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
			t.Errorf("the terminal was sent %q", lines)
		}
		return lines
	}

	if table := harmless(args...); !strings.Contains(table, `Note text=�[2J�2J������ "é" more=["`) {
		t.Errorf("the table is %q", table)
	}
	line, _, _ := strings.Cut(harmless(append(args, "--json")...), "\n")
	if got := harness.Decode[struct{ Args struct{ Text string } }](t, []byte(line)).Args.Text; got != text {
		t.Errorf("the JSON holds %q, want %q", got, text)
	}
}
