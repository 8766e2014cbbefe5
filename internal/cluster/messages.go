package cluster

import (
	"context"
	"time"

	"github.com/redis/go-redis/v9"
)

// Messages go from any relay to all, the sender too, in one order. Unlike
// updates they cannot be had anywhere else, so a relay must know when it has
// missed one. Each entry therefore names the one before it.

// A relay that is further behind than either of these has missed messages.
const (
	maxMessages = 10_000
	messageLife = time.Minute
)

const sendScript = `
local newest = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
local id = redis.call('XADD', KEYS[1], 'MAXLEN', ARGV[1], '*', 'after', newest and newest[1] or '', 'body', ARGV[3])
redis.call('XTRIM', KEYS[1], 'MINID', string.format('%.0f', string.match(id, '%d+') - ARGV[2]))
return id
`

func (f *Fleet) messagesKey() string { return f.Key("messages") }

// Send gives a message to every relay's [Member.Receive]. After an error it may
// still have been sent, if Redis took it and did not answer in time.
func (f *Fleet) Send(message []byte) error {
	_, err := f.send(message)
	return err
}

func (f *Fleet) send(message []byte) (id string, err error) {
	return Call(f, Patient, func(ctx context.Context, r redis.Cmdable) (string, error) {
		return r.Eval(ctx, sendScript, []string{f.messagesKey()}, maxMessages, messageLife.Milliseconds(), string(message)).Text()
	})
}

// followMessages reads on from last, which is "" if the stream has not been found yet.
func (f *Fleet) followMessages(ctx context.Context, m Member, last string) {
	for away := last == ""; ctx.Err() == nil; {
		entries, err := f.readMessages(last, away)
		if away = away || err != nil; err != nil {
			pause(ctx, retryRead)
		}
		for _, e := range entries {
			// A stream that begins afresh under a reader that never left has lost nothing.
			if last == "" || (e.after != last && (away || e.after != "")) {
				m.Missed()
			}
			if last, away = e.id, false; len(e.body) > 0 {
				m.Receive(e.body)
			}
		}
	}
}

// readMessages returns the entries after last. A reader that has been away adds
// an empty one first, so that it is sure to find out at once where it stands.
func (f *Fleet) readMessages(last string, away bool) ([]entry, error) {
	if !away {
		return f.read(f.messagesKey(), last)
	}
	probe, err := f.send(nil)
	if err != nil {
		return nil, err
	}
	if last != "" {
		if entries, err := f.read(f.messagesKey(), last); err != nil || len(entries) > 0 {
			return entries, err
		}
	}
	return []entry{{id: probe}}, nil
}
