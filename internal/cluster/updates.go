package cluster

import (
	"context"

	"github.com/redis/go-redis/v9"
)

// The stream of updates is bounded three ways. An update that is left out is a
// gap, which each relay fills for itself.
const (
	maxUpdates     = 256
	maxUpdateSize  = 2 << 20
	maxUnpublished = 64

	keptWhenFull = 8
)

// publishScript adds to the stream only for the holder of the lease, so that a
// leader that wakes from a pause does not talk over its successor. In a full
// Redis the stream is cut short to make room.
const publishScript = `
if redis.call('GET', KEYS[1]) ~= ARGV[1] then return 0 end
local function add(call) return call('XADD', KEYS[2], 'MAXLEN', ARGV[2], '*', 'from', ARGV[1], 'body', ARGV[3]) end
if type(add(redis.pcall)) ~= 'string' then
  redis.call('XTRIM', KEYS[2], 'MAXLEN', ARGV[5])
  add(redis.call)
end
return redis.call('PEXPIRE', KEYS[2], ARGV[4])
`

// Publish sends an update to the other relays, if it can. It does not block.
func (f *Fleet) Publish(update []byte) {
	if len(update) <= maxUpdateSize {
		select {
		case f.updates <- update:
		default:
		}
	}
}

func (f *Fleet) updatesKey() string { return f.Key("{chain}:updates") }

func (f *Fleet) keepPublishing(ctx context.Context) {
	keys := []string{f.leaseKey(), f.updatesKey()}
	for {
		select {
		case update := <-f.updates:
			_, _ = call(ctx, f, Patient, func(ctx context.Context, r redis.Cmdable) (any, error) { // a failure leaves a gap
				return EvalOnce(ctx, r, publishScript, keys, f.id, maxUpdates, update, streamLife.Milliseconds(), keptWhenFull).Result()
			})
		case <-ctx.Done():
			return
		}
	}
}

// followUpdates starts at the end of the stream, and again after any failure:
// by then the relay has read the chain for itself.
func (f *Fleet) followUpdates(ctx context.Context, m Member) {
	const end = "$"
	for last := end; ctx.Err() == nil; {
		entries, err := f.read(ctx, f.updatesKey(), last, readWait)
		if err != nil {
			last = end
			awaitRetry(ctx)
		}
		for _, e := range entries {
			last = e.id
			if e.from != f.id {
				m.Absorb(e.body)
			}
		}
	}
}
