package cluster

import (
	"context"
	"crypto/rand"
	"strings"

	"github.com/redis/go-redis/v9"
)

// receiptLife outlasts the call, and so every repeat of it.
const receiptLife = 2 * Patient

// These two go around a script, and take one more key and one more argument: the
// call's receipt and its life. The DEL lets a full Redis store the receipt.
const (
	beforeOnce = `
local receipt, receiptLife = table.remove(KEYS), table.remove(ARGV)
local kept = redis.call('GET', receipt)
if kept then return cjson.decode(kept) end
local function run()
`
	afterOnce = `
end
local answer = run()
redis.call('DEL', receipt)
redis.call('SET', receipt, cjson.encode(answer), 'PX', receiptLife)
return answer
`
)

// EvalOnce runs a script that must not take effect twice. The client repeats a
// call whose answer was cut off, and the repeat only gets the first answer.
// The script must take a key, and return a number, a string or a list of them.
func EvalOnce(ctx context.Context, r redis.Cmdable, script string, keys []string, args ...any) *redis.Cmd {
	keys = append(keys[:len(keys):len(keys)], receiptKey(keys[0]))
	args = append(args[:len(args):len(args)], receiptLife.Milliseconds())
	return r.Eval(ctx, beforeOnce+script+afterOnce, keys, args...)
}

// receiptKey returns a new key, which a Redis Cluster puts in the slot of another.
func receiptKey(beside string) string {
	if !strings.Contains(beside, "{") {
		beside += "{" + beside + "}"
	}
	return beside + ":receipt:" + rand.Text()
}
