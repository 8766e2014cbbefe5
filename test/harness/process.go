package harness

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"testing"
)

// shownOnFailure is how many bytes of a process's output a failed test shows.
const shownOnFailure = 6000

// Process is a child process that ends with its test.
type Process struct {
	Stdin io.WriteCloser

	t      testing.TB
	cmd    *exec.Cmd
	output output
	exited chan struct{}

	awaited bool // the test expected it to end
}

type output struct {
	mu   sync.Mutex
	text strings.Builder
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

// Start starts cmd. If it reports a data race or a panic, the test fails.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{t: t, cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = &p.output, &p.output
	var err error
	if p.Stdin, err = cmd.StdinPipe(); err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.exited)
		_ = cmd.Wait() // the outcome is in cmd.ProcessState
	}()
	t.Cleanup(p.finish)
	return p
}

func (p *Process) finish() {
	p.Signal(os.Kill)
	<-p.exited
	text := p.Output()
	if at := regexp.MustCompile(`DATA RACE|panic|fatal error:`).FindStringIndex(text); at != nil {
		p.t.Errorf("%s crashed or raced:\n%.*s", p.cmd, shownOnFailure, text[at[0]:])
	} else if p.t.Failed() {
		p.t.Logf("the output of %s ends:\n%s", p.cmd, text[max(0, len(text)-shownOnFailure):])
	}
}

// Output returns what the process has written so far, to either stream.
func (p *Process) Output() string {
	p.output.mu.Lock()
	defer p.output.mu.Unlock()
	return p.output.text.String()
}

// awaitStart waits until the process has written something or ended, so that
// its start uses up none of the [Patience] for what it is to do.
func (p *Process) awaitStart() {
	pollFor(startPatience, func() bool { return p.Exited() || p.Output() != "" })
}

// Await waits for output that matches a regular expression, and returns the
// match and its groups.
func (p *Process) Await(pattern string) []string {
	p.t.Helper()
	re := regexp.MustCompile(pattern)
	p.awaitStart()
	poll(func() bool { return p.Exited() || re.MatchString(p.Output()) })
	match := re.FindStringSubmatch(p.Output())
	if match == nil {
		p.t.Fatalf("no output matches %s", pattern)
	}
	return match
}

// Type writes a line to the process's input.
func (p *Process) Type(line string) {
	p.t.Helper()
	if _, err := fmt.Fprintln(p.Stdin, line); err != nil {
		p.t.Fatal(err)
	}
}

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(signal os.Signal) { _ = p.cmd.Process.Signal(signal) }

// Kill ends the process with SIGKILL, and waits for its end.
func (p *Process) Kill() {
	p.t.Helper()
	p.Signal(os.Kill)
	p.Wait()
}

// Exited reports whether the process has ended.
func (p *Process) Exited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

// Wait waits for the process to end, and returns its exit code.
func (p *Process) Wait() int {
	p.t.Helper()
	p.awaited = true
	p.awaitStart()
	Eventually(p.t, "the process to exit", p.Exited)
	return p.cmd.ProcessState.ExitCode()
}
