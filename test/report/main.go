// Command report turns the output of "go test -json" into what a person needs:
// a line for each package, all that a failed test wrote, and at the end what
// was skipped and why. Its argument names a file of further skips, one a line.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"strings"
)

type test struct{ Package, Test string }

type event struct {
	test
	Action, Output string
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: go test -json ./... | report FILE")
	}
	others, err := os.ReadFile(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	skipped, err := report(os.Stdin, os.Stdout)
	if err != nil {
		log.Fatal(err)
	}
	skipped = slices.AppendSeq(skipped, strings.Lines(string(others)))
	if len(skipped) == 0 {
		fmt.Println("Nothing was skipped.")
		return
	}
	fmt.Print("Skipped:\n  ", strings.Join(skipped, "  "))
}

// report copies what matters from in to out, and returns a line for each skip.
func report(in io.Reader, out io.Writer) (skipped []string, err error) {
	running := map[test][]string{} // what each has written so far
	for events := json.NewDecoder(in); ; {
		var e event
		if err := events.Decode(&e); errors.Is(err, io.EOF) {
			return skipped, nil
		} else if err != nil {
			return nil, fmt.Errorf("reading go test's output: %w", err)
		}
		switch {
		case e.Action == "fail":
			// A package that crashes or times out leaves tests without a verdict.
			for t, lines := range running {
				if t == e.test || t.Package == e.Package && e.Test == "" {
					fmt.Fprint(out, strings.Join(lines, ""))
					delete(running, t)
				}
			}
		case e.Test == "":
			if e.Output != "PASS\n" && !strings.HasSuffix(e.Output, "[no test files]\n") {
				fmt.Fprint(out, e.Output)
			}
		case e.Action == "output" && !strings.HasPrefix(e.Output, "=== "):
			running[e.test] = append(running[e.test], e.Output)
		case e.Action == "skip":
			reason := ""
			if lines := running[e.test]; len(lines) > 1 {
				reason = strings.TrimSpace(lines[len(lines)-2]) // the last is "--- SKIP"
			}
			skipped = append(skipped, fmt.Sprintf("%s %s: %s\n", e.Package, e.Test, reason))
			delete(running, e.test)
		case e.Action == "pass":
			delete(running, e.test)
		}
	}
}
