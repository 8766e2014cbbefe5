package main

import (
	"fmt"
	"sync"

	"subrelay/internal/source/simnet"
)

// An IP may have two sockets' worth of subscriptions.
const fullSockets, perSocket = 2, 1000

// These end the messages that are too large to build for each call.
var (
	numberLists = sync.OnceValue(func() []byte {
		return []byte(list(30, func(i int) string {
			return `{"field":"data","in":[` + list(1000, func(j int) string { return fmt.Sprint(100_000 + i*1000 + j) }) + `]}`
		}) + `]}}]}`)
	})
	topicLists = sync.OnceValue(func() []byte {
		others := list(998, func(i int) string { return fmt.Sprintf(`"0x%064x"`, i+1) })
		return fmt.Appendf(nil, `%q,%s],[%q,%[2]s],[%[4]q,%[2]s]]}]}`,
			simnet.TransferTopic, others, simnet.Topic(simnet.Address(0)), simnet.Topic(busy.token()))
	})
)

// subscribeAll is one relay_subscribe that fills a socket.
func subscribeAll(entry func(i int) string) []byte {
	return request(0, "relay_subscribe", "["+list(perSocket, entry)+"]")
}

func logsWhere(f filter, condition string) string {
	return fmt.Sprintf(`["logs",{"address":%q,"where":%s}]`, f.token(), condition)
}

// subscribeLarge makes up to 2,000 subscriptions to a token's logs. Their params
// go on with head, which has a verb for a number of their own, and then tail.
func subscribeLarge(h hog, f filter, head string, tail []byte) {
	head = `{"jsonrpc":"2.0","id":%d,"method":"eth_subscribe","params":["logs",{"address":%q,` + head
	h.listening(fullSockets, func(l *line, socket int) {
		for i := range perSocket {
			if !l.send(fmt.Appendf(nil, head, i, f.token(), h.unique(socket*perSocket+i)), tail) {
				return
			}
		}
	})
}

// longConditions have 30 lists of 1,000 numbers each. They never run, so none is aborted.
func longConditions(h hog) {
	subscribeLarge(h, silent, `"where":{"or":[{"field":"data","eq":%d},`, numberLists())
}

// longLists have 1,000 topics or so in three places, and match every busy log.
func longLists(h hog) { subscribeLarge(h, busy, `"topics":[["0x%064x",`, topicLists()) }

// freeSteps has 2,000 conditions that never hold, and each take nearly all of a group's free steps.
func freeSteps(h hog) {
	const operators = 17
	h.listening(fullSockets, func(l *line, socket int) {
		l.send(subscribeAll(func(i int) string {
			return logsWhere(busy, `{"or":[`+list(operators, func(j int) string {
				return fmt.Sprintf(`{"field":"logIndex","gt":%d}`, h.unique((socket*perSocket+i)*operators+j))
			})+`]}`)
		}))
	})
}

// largePatterns has 2,000 conditions with nearly all the parts allowed, and asks for them five times.
func largePatterns(h hog) {
	h.listening(fullSockets, func(l *line, socket int) {
		message := subscribeAll(func(i int) string {
			return logsWhere(silent, fmt.Sprintf(`{"field":"data","matches":"%dg{1000}h{1000}i{1000}j{1000}"}`, h.unique(socket*perSocket+i)))
		})
		l.repeat(5, func(int) []byte { return message })
	})
}

// unknownAddresses has the relay look for 60,000 contracts that do not exist.
func unknownAddresses(h hog) {
	h.listening(1, func(l *line, _ int) {
		l.repeat(60, func(i int) []byte {
			addresses := list(1000, func(j int) string { return fmt.Sprintf(`"0xff%038x"`, h.unique(i*1000+j)) })
			return request(i, "eth_subscribe", `["logs",{"address":[`+addresses+`]}]`)
		})
	})
}

// unreadStreams has 2,000 subscriptions to the busy logs on 100 sockets. Each
// decodes them under names of its own, so that they share no result.
func unreadStreams(h hog) {
	const sockets, each = 100, 20
	h.deaf(sockets, func(l *line, socket int) {
		l.send(request(0, "relay_subscribe", "["+list(each, func(i int) string {
			const entry = `["logs",{"address":%q,"event":"Transfer(address indexed from, address indexed to, uint256 value%d)"}]`
			return fmt.Sprintf(entry, busy.token(), h.unique(socket*each+i))
		})+"]"))
	})
}

func fromArchive(n int) string {
	return fmt.Sprintf(`{"address":%q,"fromBlock":"%#x"}`, archived.token(), 1+n%(archiveBlocks/2))
}

// unreadReplays has 1,000 replays on 100 sockets.
func unreadReplays(h hog) {
	const sockets, each = 100, 10
	h.deaf(sockets, func(l *line, socket int) {
		l.send(request(0, "relay_subscribe", "["+list(each, func(i int) string { return `["logs",` + fromArchive(socket*each+i) + `]` })+"]"))
	})
}

// unpolledFilters makes 2,000 filters, of which every other starts in the past.
func unpolledFilters(h hog) {
	h.listening(1, func(l *line, _ int) {
		l.repeat(fullSockets*perSocket, func(i int) []byte {
			params := fmt.Sprintf(`{"address":%q}`, busy.token())
			if i%2 == 1 {
				params = fromArchive(i / 2)
			}
			return request(i, "eth_newFilter", "["+params+"]")
		})
	})
}

// storedStreams opens a record of 100 filters 1,000 times, each with a condition of its own.
func storedStreams(h hog) {
	h.deaf(1, func(l *line, _ int) {
		filters := list(99, func(i int) string { return fmt.Sprintf(`{"type":"logs","topics":["0x%064x"]}`, h.unique(i)) })
		var record struct{ ID string }
		if !l.ask("relay_createSubscription", fmt.Sprintf(`[{"filters":[{"type":"logs","address":%q},%s]}]`, busy.token(), filters), &record) {
			return
		}
		const sockets, each = 20, 50
		h.deaf(sockets, func(l *line, socket int) {
			l.send(request(0, "relay_subscribe", "["+list(each, func(i int) string {
				return fmt.Sprintf(`["stored",{"id":%q,"where":{"field":"data.logIndex","lt":%d}}]`, record.ID, h.unique(socket*each+i))
			})+"]"))
		})
	})
}
