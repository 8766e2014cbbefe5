package ratelimit

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"

	"subrelay/internal/cluster"
)

// slotLease is how long the slots of a relay that has died stay taken.
const slotLease = 10 * time.Second

// report is one round's changes to a relay's hash in Redis. It follows round
// After, or with 0 starts afresh. No round's number is used twice, so a report
// that Redis takes late is refused, or has the next one refused.
type report struct {
	Round  int            `json:"round"`
	After  int            `json:"after"`
	Counts map[string]int `json:"counts"`
	Asks   []*ask         `json:"asks,omitempty"`
}

// ask is an Acquire that wants the fleet's verdict.
type ask struct {
	Fields fields `json:"fields"`
	Maxima [2]int `json:"maxima"`
	Slots  int    `json:"slots"`

	settled bool
	verdict verdict
	over    chan error // takes the outcome of its round
}

// fields names two counts in a hash: the total's, then the IP's.
type fields [2]string

func fieldsOf(kind Kind, ip string) fields { return fields{totalOf(kind), fmt.Sprint(kind, " ", ip)} }

func totalOf(kind Kind) string { return fmt.Sprint(kind) }

// verdict is granted, or which of an ask's two limits refuses it, from 1.
type verdict int64

const granted verdict = 0

// reportScript takes the set of hashes and this relay's hash, a report and the
// lease. It returns a verdict for each ask, after a 1 if the report was taken.
const reportScript = `
local report = cjson.decode(ARGV[1])
redis.call('PEXPIRE', KEYS[1], ARGV[2]) -- so that a full Redis goes on
if report.after == 0 then
  redis.call('DEL', KEYS[2])
elseif tonumber(redis.call('HGET', KEYS[2], 'round') or 0) ~= report.after then
  return {0}
end
redis.call('HSET', KEYS[2], 'round', report.round)
for field, count in pairs(report.counts) do
  if count > 0 then redis.call('HSET', KEYS[2], field, count) else redis.call('HDEL', KEYS[2], field) end
end
redis.call('SADD', KEYS[1], KEYS[2])
redis.call('PEXPIRE', KEYS[1], ARGV[2])
redis.call('PEXPIRE', KEYS[2], ARGV[2])
local answer = {1}
if not report.asks and report.after ~= 0 then return answer end

local sums, wanted = {}, {'round'}
for _, ask in ipairs(report.asks or {}) do
  for _, field in ipairs(ask.fields) do
    if not sums[field] then sums[field], wanted[#wanted + 1] = 0, field end
  end
end
for _, hash in ipairs(redis.call('SMEMBERS', KEYS[1])) do
  local counts = redis.call('HMGET', hash, unpack(wanted))
  if not counts[1] then redis.call('SREM', KEYS[1], hash) end
  for i = 2, #wanted do sums[wanted[i]] = sums[wanted[i]] + (counts[i] or 0) end
end

local function verdict(ask)
  for i, field in ipairs(ask.fields) do
    if ask.maxima[i] > 0 and sums[field] + ask.slots > ask.maxima[i] then return i end
  end
  for _, field in ipairs(ask.fields) do
    sums[field] = sums[field] + ask.slots
    redis.call('HINCRBY', KEYS[2], field, ask.slots)
  end
  return 0
end
for _, ask in ipairs(report.asks or {}) do table.insert(answer, verdict(ask)) end
return answer
`

// send returns a verdict for each ask, unless Redis lacks the round before.
func (r report) send(fleet *cluster.Fleet) (verdicts []int64, taken bool, err error) {
	encoded, _ := json.Marshal(r) // it holds only strings and numbers
	keys := []string{fleet.Key("{slots}:relays"), fleet.Key("{slots}:" + fleet.ID())}
	answer, err := cluster.Call(fleet, cluster.Patient, func(ctx context.Context, client redis.Cmdable) ([]int64, error) {
		return cluster.EvalOnce(ctx, client, reportScript, keys, encoded, slotLease.Milliseconds()).Int64Slice()
	})
	if err != nil {
		return nil, false, err
	}
	return answer[1:], answer[0] == 1, nil
}
