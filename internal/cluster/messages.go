package cluster

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/redis/go-redis/v9"
)

// Messages go from any relay to all, the sender too, in one order. Unlike
// updates they cannot be had anywhere else, so a relay must know when it has
// missed one. Each entry therefore names the one before it. One with no body
// marks where a relay has joined.

// A relay that is further behind than either of these has missed messages.
const (
	maxMessages = 10_000
	messageLife = time.Minute
)

// appendScript begins the scripts that take the stream and its three bounds.
const appendScript = `
local function append(body)
  local newest = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
  local id = redis.call('XADD', KEYS[1], 'MAXLEN', ARGV[1], '*', 'after', newest and newest[1] or '', 'body', body)
  redis.call('XTRIM', KEYS[1], 'MINID', string.format('%.0f', string.match(id, '%d+') - ARGV[2]))
  redis.call('PEXPIRE', KEYS[1], ARGV[3])
  return id
end`

// sendScript also takes a key that stands for the call, how long to keep that,
// and a message. The Cluster client repeats a call whose answer was cut off.
const sendScript = appendScript + `
if not redis.call('SET', KEYS[2], '', 'NX', 'PX', ARGV[4]) then return '' end
return append(ARGV[5])
`

// markScript also takes a reader's place. Trimming spares the newest entry, so
// if there is none at that place or after it, the stream is not the one it was.
const markScript = appendScript + `
if ARGV[4] == '' or #redis.call('XRANGE', KEYS[1], ARGV[4], '+', 'COUNT', 1) == 0 then return append('') end
redis.call('PEXPIRE', KEYS[1], ARGV[3])
return ARGV[4]
`

func (f *Fleet) messagesKey() string { return f.Key("{messages}") }

func (f *Fleet) onMessages(ctx context.Context, script string, keys []string, args ...any) (string, error) {
	keys = append([]string{f.messagesKey()}, keys...)
	args = append([]any{maxMessages, messageLife.Milliseconds(), streamLife.Milliseconds()}, args...)
	return call(ctx, f, Patient, func(ctx context.Context, r redis.Cmdable) (string, error) {
		return r.Eval(ctx, script, keys, args...).Text()
	})
}

// Send gives a message to every relay's [Member.Receive]. After an error it may
// still have been sent, if Redis took it and did not answer in time.
func (f *Fleet) Send(message []byte) error {
	once := f.messagesKey() + ":sent:" + rand.Text()
	_, err := f.onMessages(context.Background(), sendScript, []string{once}, Patient.Milliseconds(), string(message))
	return err
}

// mark returns the place from which a reader can go on. That is its own, unless
// it has none or the stream has been lost: then it is a new, empty entry.
func (f *Fleet) mark(ctx context.Context, place string) (string, error) {
	return f.onMessages(ctx, markScript, nil, place)
}

func (f *Fleet) followMessages(ctx context.Context, m Member) {
	for last := f.joinedAt; ctx.Err() == nil; {
		entries, err := f.nextMessages(ctx, last)
		if err != nil {
			awaitRetry(ctx)
		}
		for _, e := range entries {
			if e.after != last || last == "" {
				m.Missed()
			}
			if last = e.id; len(e.body) > 0 {
				m.Receive(e.body)
			} else {
				f.recount()
			}
		}
	}
}

// nextMessages returns the entries after last. Silence could hide a message that
// was lost with the stream, so then it makes sure that the stream is still there.
func (f *Fleet) nextMessages(ctx context.Context, last string) ([]entry, error) {
	if last != "" {
		if entries, err := f.read(ctx, f.messagesKey(), last); err != nil || len(entries) > 0 {
			return entries, err
		}
	}
	place, err := f.mark(ctx, last)
	if err != nil || place == last {
		return nil, err
	}
	return []entry{{id: place}}, nil
}
