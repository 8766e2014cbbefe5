// Package tail follows a relay's logs, topic messages or transactions for a
// person or a pipe. It reconnects by itself, and resumes after the last event
// that it has shown.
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

// Type is a subscription type that can be followed.
type Type string

// The types, as eth_subscribe names them.
const (
	Logs          Type = "logs"
	TopicMessages Type = "topicMessages"
	Transactions  Type = "transactions"
)

// Filter is the params of a subscription, of which each type has its own.
type Filter struct {
	Addresses []string `json:"address,omitempty"`
	Events    []string `json:"event,omitempty"`

	TopicID      string `json:"topicId,omitempty"`
	FromSequence uint64 `json:"fromSequence,omitempty"`
	Reassemble   *bool  `json:"reassemble,omitempty"`

	Accounts       []string `json:"accounts,omitempty"`
	Tokens         []string `json:"tokens,omitempty"`
	Types          []string `json:"types,omitempty"`
	Statuses       []string `json:"statuses,omitempty"`
	TransactionIDs []string `json:"transactionIds,omitempty"`

	Where     json.RawMessage `json:"where,omitempty"`
	FromBlock eth.Quantity    `json:"fromBlock,omitempty"` // 0 is the next block
	After     *position       `json:"after,omitempty"`
}

// position is the fields of an event, of any type, that say where to resume.
type position struct {
	BlockNumber        json.RawMessage `json:"blockNumber,omitempty"`
	LogIndex           json.RawMessage `json:"logIndex,omitempty"`
	SequenceNumber     json.RawMessage `json:"sequenceNumber,omitempty"`
	ConsensusTimestamp json.RawMessage `json:"consensusTimestamp,omitempty"`
	ResumeAfter        json.RawMessage `json:"resumeAfter,omitempty"` // of a late one
}

// Tail is one run of the command.
type Tail struct {
	URL     *url.URL
	Token   string
	Type    Type
	Filter  Filter
	Display *Display

	subscribed bool // at least once
}

// Run follows the events until ctx ends, or the relay refuses for good. A first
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

	replaying := t.Filter.FromBlock > 0 || t.Filter.FromSequence > 0 || t.Filter.After != nil
	if !replaying { // a reconnect needs a place to resume from, even before the first event
		if err := c.call("eth_blockNumber", &t.Filter.FromBlock); err != nil {
			return err
		}
		t.Filter.FromBlock++
	}
	var id string
	if err := c.call("eth_subscribe", &id, t.Type, t.Filter); err != nil {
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

func (t *Tail) show(event json.RawMessage) error {
	var at position
	if err := json.Unmarshal(event, &at); err != nil {
		return fmt.Errorf("unreadable event: %w", err)
	}
	t.Filter.After, t.Filter.FromSequence, t.Filter.FromBlock = &at, 0, 0
	return t.Display.event(t.Type, event)
}
