package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"time"
)

// server is a contender's process.
type server struct {
	cmd    *exec.Cmd
	output *os.File // a file, so that reading the log costs the benchmark nothing
	url    string
}

// start runs c with only the given settings, and waits until it listens.
func (c contender) start(settings ...string) (*server, error) {
	output, err := os.CreateTemp("", "subrelay-bench")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(output.Name()) // it lasts while it is open
	s := &server{cmd: exec.Command(c.args[0], c.args[1:]...), output: output}
	s.cmd.Env = append([]string{
		"WEB_SOCKET_PORT=0", "WEB_SOCKET_HTTP_PORT=0", "LOG_FORMAT=json", "CHAIN_ID=298",
		"LIMITS=off",                  // every client has the same IP
		"WS_VALIDATE_ADDRESSES=false", // a token does not exist until its first log
		"DO_NOT_TRACK=1",              // Bun's crash reports
	}, settings...)
	s.cmd.Stdout, s.cmd.Stderr = output, output
	if err := s.cmd.Start(); err != nil {
		output.Close()
		return nil, err
	}
	if !eventually(func() bool { return s.addr("websocket") != "" }) {
		defer s.stop()
		return nil, fmt.Errorf("%s did not start: %s", c.name, s.firstWords())
	}
	s.url = "ws://" + s.addr("websocket")
	return s, nil
}

func (s *server) stop() {
	_ = s.cmd.Process.Kill() // it may have died
	_ = s.cmd.Wait()
	s.output.Close()
}

func (s *server) firstWords() []byte {
	text, _ := io.ReadAll(io.NewSectionReader(s.output, 0, 4096))
	return text
}

// addr returns the address of a port, once it has been announced.
func (s *server) addr(port string) string {
	if match := regexp.MustCompile(`"server":"` + port + `","addr":"([^"]+)"`).FindSubmatch(s.firstWords()); match != nil {
		return string(match[1])
	}
	return ""
}

// cpuDuring returns the microseconds of processor time that the server uses while work runs.
func (s *server) cpuDuring(work func() error) (float64, error) {
	before, err := processorTime(s.cmd.Process.Pid)
	if err != nil {
		return 0, err
	}
	if err := work(); err != nil {
		return 0, err
	}
	after, err := processorTime(s.cmd.Process.Pid)
	return float64(after-before) / float64(time.Microsecond), err
}

// resident returns the server's resident memory in KiB.
func (s *server) resident() (float64, error) { return s.memory("VmRSS") }

// peak returns the most that it has ever been.
func (s *server) peak() (float64, error) { return s.memory("VmHWM") }

func (s *server) memory(field string) (float64, error) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.cmd.Process.Pid))
	if err != nil {
		return 0, err
	}
	return figureIn(text, field+`:\s*(\d+) kB`)
}

// get fetches a path from the relay's metrics port.
func (s *server) get(path string) ([]byte, error) {
	client := http.Client{Timeout: patience}
	resp, err := client.Get("http://" + s.addr("metrics") + path)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s: %s", path, resp.Status)
	}
	return io.ReadAll(resp.Body)
}

// saveProfile writes one of the relay's profiles to a file.
func (s *server) saveProfile(profile, file string) error {
	data, err := s.get("/debug/pprof/" + profile)
	if err != nil {
		return err
	}
	return os.WriteFile(file, data, 0o644)
}

// figureIn returns the number that a pattern's group finds in text.
func figureIn(text []byte, pattern string) (float64, error) {
	match := regexp.MustCompile(pattern).FindSubmatch(text)
	if match == nil {
		return 0, fmt.Errorf("nothing matches %s", pattern)
	}
	return strconv.ParseFloat(string(match[1]), 64)
}
