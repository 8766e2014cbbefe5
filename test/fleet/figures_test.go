package fleet

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// These measure the figures in docs/scaling.md. Run each once: -benchtime 1x.

func defaults(more ...string) []string {
	return append(more, "WS_POLLING_INTERVAL=500ms", "MIRROR_NODE_RATE_LIMIT=40")
}

func (f *fleet) mineTransfers(n int) simnet.Block {
	return f.mirror.MineLogs(slices.Repeat([]simnet.Log{simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, 5)}, n)...)
}

// redisUse returns the sum of some fields of INFO.
func (f *fleet) redisUse(fields ...string) (total float64) {
	info := f.redis.Do("INFO", "everything").(string)
	for _, field := range fields {
		n, err := strconv.ParseFloat(regexp.MustCompile(`\n` + field + `[:=]([\d.]+)`).FindStringSubmatch(info)[1], 64)
		if err != nil {
			f.t.Fatal(err)
		}
		total += n
	}
	return total
}

// meter returns a function that gives the growth of some fields of INFO.
func (f *fleet) meter(fields ...string) func() float64 {
	before := f.redisUse(fields...)
	return func() float64 { return f.redisUse(fields...) - before }
}

func (f *fleet) cpuMeter() func() float64 { return f.meter("used_cpu_sys", "used_cpu_user") }

func (f *fleet) memoryOf(pattern string) (bytes float64) {
	for _, key := range f.redis.Do("KEYS", pattern).([]any) {
		size, _ := f.redis.Do("MEMORY", "USAGE", key, "SAMPLES", 0).(int64) // nil if it has just expired
		bytes += float64(size)
	}
	return bytes
}

func BenchmarkKilledLeader(b *testing.B) {
	f := startThree(b, defaults(global+"=3")...)
	leader := f.awaitWhole()
	subs := subscribeEach(b, append(f.others(leader), leader), "logs")[:2]
	f.expectCost(func() { f.mirror.AwaitRequests(simnet.AllRoutes, 16) }, leader)

	killed := time.Now()
	f.kill(leader)
	block := f.mineTransfers(1)
	for _, sub := range subs {
		sub.ExpectLogs(block.Logs...)
	}
	b.ReportMetric(time.Since(killed).Seconds(), "s-to-deliver")
	client := f.relays[0].Dial(b)
	f.await("the slot", func() bool { return client.Call("eth_subscribe", "logs").Error == nil })
	b.ReportMetric(time.Since(killed).Seconds(), "s-to-free")
}

func BenchmarkHungRedis(b *testing.B) {
	f := startThree(b, defaults()...)
	client := f.follower().Dial(b)
	subscribe := func() float64 {
		began := time.Now()
		return client.Call("eth_subscribe", "logs").Arrived.Sub(began).Seconds() * 1000
	}
	subscribe()
	b.ReportMetric(subscribe(), "ms-healthy")
	f.redis.Hang()
	var worst float64
	for range 50 { // until well after it has been given up
		worst = max(worst, subscribe())
		time.Sleep(100 * time.Millisecond)
	}
	b.ReportMetric(worst, "ms-worst-hung")
}

func BenchmarkSteadyChain(b *testing.B) {
	const blocks, logs = 15, 100
	f := startThree(b, defaults()...)
	lone := f.serve(defaults()...)
	for _, kind := range []string{"logs", "newHeads"} {
		subscribeEach(b, append(f.others(nil), lone), kind)
	}
	mine := func(blocks int) {
		for range blocks {
			f.mineTransfers(logs)
			time.Sleep(2 * time.Second)
		}
	}
	mine(2)

	began, cpu := time.Now(), f.cpuMeter()
	calls, commands, sent := f.meter("cmdstat_eval:calls", "cmdstat_xread:calls"), f.meter("total_commands_processed"), f.meter("total_net_output_bytes")
	all, own := f.cost(func() { mine(blocks) }, lone)
	relaySeconds := 3 * time.Since(began).Seconds()
	b.ReportMetric(float64(all)/float64(own), "cost-ratio")
	b.ReportMetric(calls()/relaySeconds, "calls/relay/s")
	b.ReportMetric(commands()/relaySeconds, "commands/relay/s")
	b.ReportMetric(1e6*cpu()/relaySeconds, "µs/relay/s")
	b.ReportMetric(sent()/(3*blocks*logs), "B-sent/relay/log")
	b.ReportMetric(f.memoryOf(updatesKey), "B-of-stream")
	b.ReportMetric(f.memoryOf("*{slots}*")/3, "B-of-slots/relay")
}

// cpuPerCall has each client make a call, and returns Redis's time for one in µs.
func (f *fleet) cpuPerCall(clients []*harness.Client, atOnce int, method string, params ...any) float64 {
	cpu := f.cpuMeter()
	for crowd := range slices.Chunk(clients, atOnce) {
		var replies []func() harness.Frame
		for _, client := range crowd {
			replies = append(replies, client.Ask(method, params...))
		}
		for _, reply := range replies {
			if frame := reply(); frame.Error != nil {
				f.t.Fatal(frame.Text)
			}
		}
	}
	return 1e6 * cpu() / float64(len(clients))
}

func BenchmarkSlots(b *testing.B) {
	const ips = 1000
	for _, relays := range []int{3, 100} {
		b.Run(fmt.Sprint(relays, "-relays"), func(b *testing.B) {
			f := startThree(b, defaults()...)
			slots := "subrelay:" + harness.ChainID + ":{slots}:"
			for n := range relays - 3 { // their counts are all that a script sees of other relays
				f.redis.Do("EVAL", `redis.call('SADD', KEYS[1], KEYS[2])
					for i = 1, 1000 do redis.call('HSET', KEYS[2], 'round', 1, '1', 1, 'ip ' .. i, 1) end`, 2, slots+"relays", fmt.Sprint("other:", n))
			}
			var clients []*harness.Client
			for n := range ips {
				clients = append(clients, f.relays[0].Dial(b, from(n)))
			}
			cost := func(unit, method string, atOnce int, params ...any) {
				b.ReportMetric(f.cpuPerCall(clients, atOnce, method, params...), unit)
			}
			cost("µs/request", "eth_chainId", 1)
			cost("µs/subscribe", "eth_subscribe", 1, "newHeads")
			cost("µs/request-in-a-crowd", "eth_chainId", 100)
			cost("µs/subscribe-in-a-crowd", "eth_subscribe", 100, "newHeads")
			b.ReportMetric(f.memoryOf(slots+"*")/ips, "B/ip")
			b.ReportMetric(float64(sum(fallbacks, f.relays...)), "fallbacks")
		})
	}
}

// BenchmarkLargeFleet has far more relays than the request budget could serve
// one by one.
func BenchmarkLargeFleet(b *testing.B) {
	f := startThree(b, defaults("LIMITS=off")...)
	f.grow(97, defaults("LIMITS=off", "REDIS_URL="+f.redis.URL)...)
	leader := f.awaitWhole()
	subs := subscribeEach(b, f.others(leader), "logs")
	subscribeEach(b, f.relays, "transactionReceipts")
	// follow returns the requests a second, and the longest wait for a log.
	follow := func(blocks int) (rate, worst float64) {
		began, before := time.Now(), f.mirror.Count(simnet.AllRoutes)
		for range blocks {
			mined, block := time.Now(), f.mineTransfers(1)
			for _, sub := range subs {
				sub.ExpectLogs(block.Logs...)
			}
			worst = max(worst, time.Since(mined).Seconds())
			time.Sleep(2*time.Second - time.Since(mined))
		}
		return float64(f.mirror.Count(simnet.AllRoutes)-before) / time.Since(began).Seconds(), worst
	}
	report := func(when string, blocks int) {
		rate, worst := follow(blocks)
		b.ReportMetric(rate, "requests/s-"+when)
		b.ReportMetric(worst, "s-to-deliver-"+when)
	}
	follow(5)
	report("steady", 5)
	f.kill(leader)
	report("killed", 5)
	f.redis.Kill()
	report("alone", 3)
	f.redis.Restart()
	report("rejoining", 5)
	report("rejoined", 5)
}
