// Package tail follows a relay's logs for a person or a pipe. It reconnects by
// itself, and resumes after the last log that it has shown.
package tail

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/cenkalti/backoff/v5"

	"subrelay/internal/eth"
	"subrelay/internal/jsonrpc"
)

// How often the relay is asked for the subscription's status, which also shows
// that the connection is alive.
const (
	whileReplaying = 250 * time.Millisecond
	whileLive      = 10 * time.Second
)

// Filter is the params of a logs subscription.
type Filter struct {
	Addresses []string        `json:"address,omitempty"`
	Events    []string        `json:"event,omitempty"`
	Where     json.RawMessage `json:"where,omitempty"`
	FromBlock eth.Quantity    `json:"fromBlock,omitempty"` // 0 is the next block
	After     *position       `json:"after,omitempty"`
}

type position struct {
	BlockNumber eth.Quantity `json:"blockNumber"`
	LogIndex    eth.Quantity `json:"logIndex"`
}

// Tail is one run of the command.
type Tail struct {
	URL     *url.URL
	Token   string
	Filter  Filter
	Display *Display

	subscribed bool // at least once
}

// Run follows the logs until ctx ends, or the relay refuses for good. A first
// attempt that fails is not repeated, since that is most likely a mistake.
func (t *Tail) Run(ctx context.Context) error {
	defer t.Display.endProgress()
	pause := backoff.NewExponentialBackOff()
	pause.InitialInterval, pause.MaxInterval = 250*time.Millisecond, 5*time.Second
	for {
		began := time.Now()
		err := t.follow(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if isUnauthorized(err) {
			return errors.New(printable(err.Error()) + "; put a valid token in SUBRELAY_TOKEN")
		}
		if !t.subscribed || hasCode(err, jsonrpc.CodeInvalidSubscription) || errors.Is(err, errOutput) {
			return errors.New(printable(err.Error()))
		}
		if time.Since(began) > pause.MaxInterval {
			pause.Reset()
		}
		t.Display.note(fmt.Sprintf("reconnecting: %v", err))
		select {
		case <-time.After(pause.NextBackOff()):
		case <-ctx.Done():
			return nil
		}
	}
}

func isUnauthorized(err error) bool {
	return hasCode(err, jsonrpc.CodeUnauthorized) || errors.Is(err, handshakeError(http.StatusUnauthorized))
}

func hasCode(err error, code jsonrpc.Code) bool {
	refusal, ok := errors.AsType[*jsonrpc.Error](err)
	return ok && refusal.Code == code
}

// follow serves one connection, and returns why it ended.
func (t *Tail) follow(ctx context.Context) error {
	c, err := dial(ctx, t.URL, t.Token, t.show)
	if err != nil {
		return err
	}
	defer c.close()

	replaying := t.Filter.FromBlock > 0
	if !replaying { // a reconnect needs a place to resume from, even before the first log
		if err := c.call("eth_blockNumber", &t.Filter.FromBlock); err != nil {
			return err
		}
		t.Filter.FromBlock++
	}
	var id string
	if err := c.call("eth_subscribe", &id, "logs", t.Filter); err != nil {
		return err
	}
	t.subscribed = true
	if !replaying {
		t.Display.note(fmt.Sprintf("live from block %d", t.Filter.FromBlock))
	}
	for {
		wait := whileLive
		if replaying {
			wait = whileReplaying
		}
		var status struct {
			Replaying bool
			Progress  float64
		}
		if err := c.listen(wait); err != nil {
			return err
		}
		if err := c.call("relay_subscriptionStatus", &status, id); err != nil {
			return err
		}
		if status.Replaying {
			t.Display.progress(status.Progress)
		} else if replaying {
			t.Display.note("caught up; now live")
		}
		replaying = status.Replaying
	}
}

func (t *Tail) show(log json.RawMessage) error {
	var at position
	if err := json.Unmarshal(log, &at); err != nil {
		return fmt.Errorf("unreadable log: %w", err)
	}
	t.Filter.After = &at
	return t.Display.log(log)
}
