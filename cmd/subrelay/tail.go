package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/url"
	"os"
	"strings"

	"golang.org/x/term"

	"subrelay/internal/eth"
	"subrelay/internal/match/where"
	"subrelay/internal/tail"
)

const tailUsage = `subrelay tail prints a relay's logs: a table on a terminal, JSON lines in a pipe.
It reconnects and resumes by itself.

  --url URL          The relay (default ws://127.0.0.1:8546).
  --address ADDRESS  Only this emitter's logs. Repeat it, or use commas, for more.
  --event SIGNATURE  Only this event, decoded. Repeat it for more.
  --where JSON       Only logs that meet this condition.
  --from-block N     Start in the past, at this block.
  --json             JSON lines on a terminal too.

SUBRELAY_TOKEN, if it is set, is sent as the bearer token.
`

func runTail(ctx context.Context, args []string) error {
	t := &tail.Tail{
		URL: &url.URL{Scheme: "ws", Host: "127.0.0.1:8546"}, Token: strings.TrimSpace(os.Getenv("SUBRELAY_TOKEN")),
		Display: &tail.Display{Logs: os.Stdout, Notes: os.Stderr, Redraw: isTerminal(os.Stderr)},
	}
	flags := tailFlags(t)
	asJSON := flags.Bool("json", false, "")
	switch err := flags.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		fmt.Print(tailUsage)
		return nil
	case err != nil:
		return usageError{err}
	case flags.NArg() > 0:
		return usageError{fmt.Errorf("unexpected argument %.40q; quote a signature or a condition", flags.Arg(0))}
	}
	t.Display.Table = isTerminal(os.Stdout) && !*asJSON
	return t.Run(ctx)
}

func tailFlags(t *tail.Tail) *flag.FlagSet {
	flags := flag.NewFlagSet("", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.Func("url", "", func(text string) (err error) {
		if t.URL, err = url.Parse(text); err != nil || (t.URL.Scheme != "ws" && t.URL.Scheme != "wss") || t.URL.Host == "" {
			return errors.New("want a ws:// or wss:// URL")
		}
		return nil
	})
	flags.Func("address", "", func(text string) error {
		addresses := strings.Fields(strings.ReplaceAll(text, ",", " "))
		t.Filter.Addresses = append(t.Filter.Addresses, addresses...)
		if len(addresses) == 0 {
			return errors.New("want an address")
		}
		return nil
	})
	flags.Func("event", "", func(text string) error {
		t.Filter.Events = append(t.Filter.Events, text)
		return nil
	})
	flags.Func("where", "", func(text string) error {
		if t.Filter.Where != nil {
			return errors.New(`give it once; {"and": [...]} joins conditions`)
		}
		if err := json.Unmarshal([]byte(text), &t.Filter.Where); err != nil {
			return fmt.Errorf("want JSON: %w", err)
		}
		_, err := where.Compile(t.Filter.Where)
		return err
	})
	flags.Func("from-block", "", func(text string) error {
		block, err := eth.ParseBlockRef(fmt.Appendf(nil, "%q", text))
		if block != eth.Latest {
			t.Filter.FromBlock = eth.Quantity(max(1, block)) // to the relay, 0 means live
		}
		return err
	})
	return flags
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }
