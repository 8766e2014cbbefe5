package main

import (
	"fmt"

	"subrelay/internal/source/simnet"
)

// spelling is a way to write a filter, which tells the logs by their recipient.
type spelling struct {
	name   string
	params func(filter) string
}

const transferEvent = "Transfer(address indexed from, address indexed to, uint256 value)"

func byTopic() *spelling {
	return &spelling{"topic", func(f filter) string {
		return fmt.Sprintf(`["logs",{"topics":[%q,null,%q]}]`, simnet.TransferTopic, simnet.Topic(f.token()))
	}}
}

// byCondition spells each filter as one of some conditions, in which %[1]q is the recipient.
func byCondition(name string, conditions ...string) *spelling {
	return &spelling{name, func(f filter) string {
		return fmt.Sprintf(`["logs",{"event":%q,"where":%s}]`, transferEvent, fmt.Sprintf(conditions[int(f)%len(conditions)], f.token()))
	}}
}

// where prices a log among subscriptions that differ only in their conditions.
func (b *bench) where() ([]row, error) {
	equal := byCondition("eq", `{"field":"args.to","eq":%[1]q}`)
	mixed := byCondition("mixed",
		`{"and":[{"field":"removed","eq":false},{"field":"args.to","in":[%[1]q,"0x1"]}]}`,
		`{"or":[{"field":"args.to","startsWith":%[1]q},{"field":"args.from","eq":%[1]q}]}`,
		`{"field":"args.to","gte":%[1]q,"lte":%[1]q}`,
		`{"field":"topics","any":{"field":".","eq":%[1]q}}`,
	)
	among := func(n int, s *spelling) entry {
		return entry{b.relay(), shape{sockets: 200, subscriptions: n, filters: n, blocks: 100, logs: 1000, spelling: s}}
	}
	c, err := b.byTurns(among(2000, equal), among(100_000, equal), among(100_000, byTopic()), among(2000, mixed), among(100_000, mixed))
	if err != nil {
		return nil, err
	}
	return []row{
		growth("CPU a log, 2,000 → 100,000 conditions with eq", micros, c[0].notification, c[1].notification, 2),
		growth("CPU a log, 100,000 by topic → with eq", micros, c[2].notification, c[1].notification, 3),
		growth("CPU a log, 2,000 → 100,000 with in, prefixes, ranges and any", micros, c[3].notification, c[4].notification, 2),
	}, nil
}
