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
	"strconv"
	"strings"

	"golang.org/x/term"

	"subrelay/internal/eth"
	"subrelay/internal/match/where"
	"subrelay/internal/tail"
)

const tailUsage = `subrelay tail prints a relay's logs, a topic's messages or Hedera's transactions:
a table on a terminal, JSON lines in a pipe. It reconnects and resumes by itself.

  --url URL          The relay (default ws://127.0.0.1:8546).
  --where JSON       Only events that meet this condition.
  --from-block N     Start in the past, at this block.
  --json             JSON lines on a terminal too.

Logs, which are the default:
  --address ADDRESS  Only the logs of this 0x… or 0.0.N. Repeat it, or use commas, for more.
  --event SIGNATURE  Only this event, decoded. Repeat it for more.

A topic's messages:
  --topic ID         The topic, such as 0.0.1234.
  --from-sequence N  Start at this message; 1 is the topic's first.
  --chunks           Each chunk by itself, and not joined.

Transactions. Repeat a filter, or use commas, for more:
  --transactions     All of them, unless one of these is given.
  --account ID       Only those that this account pays for, or transfers in.
  --token-id ID      Only those that move or are about this token.
  --type NAME        Only this type, such as CRYPTOTRANSFER.
  --status NAME      Only this result, such as SUCCESS.
  --id ID            Only those with this transaction id.

SUBRELAY_TOKEN, if it is set, is sent as the bearer token.
`

func runTail(ctx context.Context, args []string) error {
	t := &tail.Tail{
		URL: &url.URL{Scheme: "ws", Host: "127.0.0.1:8546"}, Token: strings.TrimSpace(os.Getenv("SUBRELAY_TOKEN")),
		Type: tail.Logs, Display: &tail.Display{Events: os.Stdout, Notes: os.Stderr, Redraw: isTerminal(os.Stderr)},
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
	if err := chooseType(t, flags); err != nil {
		return usageError{err}
	}
	t.Display.Table = isTerminal(os.Stdout) && !*asJSON
	return t.Run(ctx)
}

// flagTypes has the flags that belong to one type, and so choose it.
var flagTypes = map[string]tail.Type{
	"address": tail.Logs, "event": tail.Logs,
	"topic": tail.TopicMessages, "from-sequence": tail.TopicMessages, "chunks": tail.TopicMessages,
	"transactions": tail.Transactions, "account": tail.Transactions, "token-id": tail.Transactions,
	"type": tail.Transactions, "status": tail.Transactions, "id": tail.Transactions,
}

func chooseType(t *tail.Tail, flags *flag.FlagSet) (err error) {
	var chooser string
	flags.Visit(func(f *flag.Flag) {
		switch typ, chooses := flagTypes[f.Name]; {
		case chooses && chooser == "":
			t.Type, chooser = typ, f.Name
		case chooses && typ != t.Type:
			err = fmt.Errorf("--%s is for %s, and --%s for %s; follow one type at a time", chooser, t.Type, f.Name, typ)
		}
	})
	if err == nil && t.Type == tail.TopicMessages && t.Filter.TopicID == "" {
		return errors.New("want a topic's id in --topic")
	}
	return err
}

// listFlag adds a flag that can be repeated, and can hold several values.
func listFlag(flags *flag.FlagSet, name, want string, list *[]string) {
	flags.Func(name, "", func(text string) error {
		values := strings.Fields(strings.ReplaceAll(text, ",", " "))
		if len(values) == 0 {
			return errors.New("want " + want)
		}
		*list = append(*list, values...)
		return nil
	})
}

func nativeFlags(flags *flag.FlagSet, filter *tail.Filter) {
	flags.Func("topic", "", func(text string) error {
		if filter.TopicID != "" {
			return errors.New("give it once")
		}
		filter.TopicID = text
		return nil
	})
	flags.Func("from-sequence", "", func(text string) (err error) {
		if filter.FromSequence, err = strconv.ParseUint(text, 10, 63); err != nil || filter.FromSequence == 0 {
			return errors.New("want a sequence number, from 1")
		}
		return nil
	})
	flags.BoolFunc("chunks", "", func(text string) error {
		chunks, err := strconv.ParseBool(text)
		filter.Reassemble = new(!chunks)
		return err
	})
	flags.Bool("transactions", false, "")
	listFlag(flags, "account", "an account", &filter.Accounts)
	listFlag(flags, "token-id", "a token", &filter.Tokens)
	listFlag(flags, "type", "a transaction type", &filter.Types)
	listFlag(flags, "status", "a status", &filter.Statuses)
	listFlag(flags, "id", "a transaction id", &filter.TransactionIDs)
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
	nativeFlags(flags, &t.Filter)
	listFlag(flags, "address", "an address", &t.Filter.Addresses)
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
