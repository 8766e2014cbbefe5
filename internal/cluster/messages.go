package cluster

import (
	"context"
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

// maxSmallMessage is the size, in bytes, up to which a full Redis takes a message.
// That fits word of a deletion, and bounds what the stream can add.
const maxSmallMessage = 1024

// appendScript begins the scripts that take the stream and its three bounds.
const appendScript = `
local function trim(now, newest)
  local oldest = math.min(now - ARGV[2], string.match(newest, '%d+') + 0)
  redis.call('XTRIM', KEYS[1], 'MINID', string.format('%.0f', oldest))
end
local function append(body)
  local newest = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
  local id = redis.call('XADD', KEYS[1], 'MAXLEN', ARGV[1], '*', 'after', newest and newest[1] or '', 'body', body)
  trim(string.match(id, '%d+'), id)
  redis.call('PEXPIRE', KEYS[1], ARGV[3])
  return id
end`

// sendScript also takes a message, and the size of a small one.
const sendScript = appendScript + `
if #ARGV[4] <= tonumber(ARGV[5]) then redis.call('PEXPIRE', KEYS[1], ARGV[3]) end -- so that a full Redis goes on
return append(ARGV[4])
`

// markScript also takes a reader's place. Trimming spares the newest entry, so
// if there is none at that place or after it, the stream is not the one it was.
// A repeat adds at most another empty entry.
//
// Old messages may be what fills Redis, and then no new one comes to trim them.
// So it does that, if a SETNX that would change nothing is refused.
const markScript = appendScript + `
local lost = ARGV[4] == '' or #redis.call('XRANGE', KEYS[1], ARGV[4], '+', 'COUNT', 1) == 0
local full = not lost and redis.pcall('SETNX', KEYS[1], '') ~= 0
redis.call('PEXPIRE', KEYS[1], ARGV[3]) -- so that a full Redis goes on
if lost then return append('') end
if full then trim(redis.call('TIME')[1] * 1000, ARGV[4]) end
return ARGV[4]
`

func (f *Fleet) messagesKey() string { return f.Key("{messages}") }

// withBounds returns the arguments of a script that begins with appendScript.
func withBounds(args ...any) []any {
	return append([]any{maxMessages, messageLife.Milliseconds(), streamLife.Milliseconds()}, args...)
}

// Send gives a message to every relay's [Member.Receive]. After an error it may
// still have been sent, if Redis took it and did not answer in time.
func (f *Fleet) Send(message []byte) error {
	_, err := Call(f, Patient, func(ctx context.Context, r redis.Cmdable) (string, error) {
		return EvalOnce(ctx, r, sendScript, []string{f.messagesKey()}, withBounds(string(message), maxSmallMessage)...).Text()
	})
	return err
}

// mark returns the place from which a reader can go on. That is its own, unless
// it has none or the stream has been lost: then it is a new, empty entry.
func (f *Fleet) mark(ctx context.Context, place string) (string, error) {
	return call(ctx, f, Patient, func(ctx context.Context, r redis.Cmdable) (string, error) {
		return r.Eval(ctx, markScript, []string{f.messagesKey()}, withBounds(place)...).Text()
	})
}

func (f *Fleet) followMessages(ctx context.Context, m Member) {
	for last := f.joinedAt; ctx.Err() == nil; {
		entries, err := f.nextMessages(ctx, last)
		if err != nil {
			f.setCutOff(true)
			awaitRetry(ctx)
			continue
		}
		for _, e := range entries {
			if e.after != last || last == "" {
				m.Missed()
			}
			last = e.id
			if len(e.body) > 0 {
				m.Receive(e.body)
			} else {
				f.recount()
			}
		}
		f.setCutOff(false)
	}
}

// CutOffFor returns how long messages could not be read, or 0 if they can. In a
// Cluster that can be so while the heartbeats get through.
func (f *Fleet) CutOffFor() time.Duration {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.cutOffSince.IsZero() {
		return 0
	}
	return time.Since(f.cutOffSince)
}

func (f *Fleet) setCutOff(cutOff bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !cutOff {
		f.cutOffSince = time.Time{}
	} else if f.cutOffSince.IsZero() {
		f.cutOffSince = time.Now()
	}
}

// nextMessages returns the entries after last. Silence could hide a message that
// was lost with the stream, so then it makes sure that the stream is still there.
func (f *Fleet) nextMessages(ctx context.Context, last string) ([]entry, error) {
	wait := readWait
	if f.CutOffFor() > 0 {
		wait = noWait // to know at once that it is over
	}
	if last != "" {
		if entries, err := f.read(ctx, f.messagesKey(), last, wait); err != nil || len(entries) > 0 {
			return entries, err
		}
	}
	place, err := f.mark(ctx, last)
	if err != nil || place == last {
		return nil, err
	}
	return []entry{{id: place}}, nil
}
