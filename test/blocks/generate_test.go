package blocks

import (
	"math/big"
	"math/rand/v2"
	"slices"

	"subrelay/internal/source/simnet"
)

// generator makes random blocks, out of every kind of row.
type generator struct {
	*network
	random *rand.Rand
	serial int64
	drawn  map[string]int // by kind

	succeeded, reverted, rejected []simnet.Tx // of earlier blocks, to be sent again
}

// rowKind makes a few transactions, or none if its time has not come.
type rowKind struct {
	name string
	make func() []simnet.Tx
}

func newGenerator(n *network, seed uint64) *generator {
	return &generator{network: n, random: rand.New(rand.NewPCG(seed, 0)), drawn: map[string]int{}}
}

func (g *generator) next() int64 {
	g.serial++
	return g.serial
}

func (g *generator) marks(least int) (marks []int64) {
	for range least + g.random.IntN(3) {
		marks = append(marks, g.next())
	}
	return marks
}

// ethereum returns a call with a hash of its own, after some changes.
func (g *generator) ethereum(change func(*simnet.Tx)) simnet.Tx {
	tx := withHash(g.call(g.marks(0)...), g.next())
	tx.GasUsed = 21_000 + g.random.Int64N(100_000)
	if g.random.IntN(2) == 0 {
		tx.From = g.otherSigner.Address
	}
	change(&tx)
	if tx.Result != "" || tx.Refused {
		tx.Logs = nil
	}
	return tx
}

func (g *generator) kinds() []rowKind {
	type tx = simnet.Tx
	one := func(change func(*tx)) func() []tx { return func() []tx { return []tx{g.ethereum(change)} } }
	plain := func() tx { return g.ethereum(func(*tx) {}) }
	child := func(marks ...int64) tx {
		return tx{Child: true, To: g.token.Address, GasUsed: 900, Logs: markedLogs(g.token, marks)}
	}
	deploy := func(t *tx) { t.Create, t.To, t.Input = true, simnet.Address(int(1000+g.next())), "0x6080604052" }
	again := func(earlier *[]tx, as func(tx) tx) func() []tx {
		return func() []tx {
			if len(*earlier) == 0 {
				return nil
			}
			first := (*earlier)[0]
			*earlier = (*earlier)[1:]
			return []tx{as(first)}
		}
	}
	return []rowKind{
		{"call", one(func(*tx) {})},
		{"revert", one(func(t *tx) { t.Result = "CONTRACT_REVERT_EXECUTED" })},
		{"Hedera call", one(func(t *tx) { t.Native = true })},
		{"scheduled call", one(func(t *tx) { t.Scheduled = true })},
		{"call in a batch", one(func(t *tx) { t.Batched = true })},
		{"wrong nonce", one(func(t *tx) { t.Result = "WRONG_NONCE" })},
		{"wrong nonce without an index", one(func(t *tx) { t.Result, t.Lacks = "WRONG_NONCE", simnet.TransactionIndex|simnet.Outcome })},
		{"refused payer", one(func(t *tx) { t.Refused = true })},
		{"huge value", one(func(t *tx) { t.Refused, t.Value = true, new(big.Int).Lsh(big.NewInt(1), 128) })},
		{"Hedera deployment with a balance", one(func(t *tx) { deploy(t); t.Native, t.Amount, t.Input = true, 100, "" })},
		{"failed deployment", one(func(t *tx) { deploy(t); t.Result = "CONTRACT_REVERT_EXECUTED" })},
		{"new account", one(func(t *tx) {
			t.CreatesAccount, t.To, t.Input, t.Amount, t.Logs = true, simnet.Address(int(1000+g.next())), "0x1234", 5, nil
		})},
		{"deployment", func() []tx {
			parent := g.ethereum(deploy)
			return []tx{parent, {Child: true, Create: true, To: parent.To}}
		}},
		{"native transfer", func() []tx { return []tx{g.nativeTransfer(g.marks(1)...)} }},
		{"native transfer from nobody", func() []tx {
			transfer := g.nativeTransfer(g.next())
			transfer.Lacks = simnet.Sender
			return []tx{transfer}
		}},
		{"native transfer, then a call", func() []tx { return []tx{g.nativeTransfer(g.next()), plain()} }},
		{"native transaction without logs", func() []tx { return []tx{g.nativeTransfer()} }},
		{"children with and without logs", func() []tx { return []tx{plain(), child(), child(g.marks(1)...)} }},
		{"native child", func() []tx {
			return []tx{plain(), {Child: true, Synthetic: true, Logs: markedLogs(g.token, g.marks(1))}}
		}},
		{"scheduled call with a child", func() []tx { return []tx{g.ethereum(func(t *tx) { t.Scheduled = true }), child(g.next())} }},
		{"success, then rejected in its block", func() []tx { first := plain(); return []tx{first, rejectedAgain(first)} }},
		{"rejected, then a success in its block", func() []tx { last := plain(); return []tx{rejectedAgain(last), last} }},
		{"success, rejected in a later block", again(&g.succeeded, rejectedAgain)},
		{"revert, rejected in a later block", again(&g.reverted, rejectedAgain)},
		{"rejected, a success in a later block", again(&g.rejected, func(first tx) tx {
			return g.ethereum(func(t *tx) { t.Hash, t.From = first.Hash, first.From })
		})},
	}
}

// block returns the transactions of the next block, which may be none.
func (g *generator) block() (txs []simnet.Tx) {
	kinds, byKind := g.kinds(), map[string][]simnet.Tx{}
	for range g.random.IntN(8) {
		kind := kinds[g.random.IntN(len(kinds))]
		if other := kinds[g.random.IntN(len(kinds))]; g.drawn[other.name] < g.drawn[kind.name] {
			kind = other // which evens out the draw
		}
		if made := kind.make(); made != nil {
			g.drawn[kind.name]++
			txs, byKind[kind.name] = append(txs, made...), append(byKind[kind.name], made...)
		}
	}
	g.succeeded = append(g.succeeded, byKind["call"]...)
	g.reverted = append(g.reverted, byKind["revert"]...)
	g.rejected = slices.Concat(g.rejected, byKind["wrong nonce"], byKind["refused payer"])
	return txs
}

// neverDrawn names the kinds that have yet to come up.
func (g *generator) neverDrawn() (names []string) {
	for _, kind := range g.kinds() {
		if g.drawn[kind.name] == 0 {
			names = append(names, kind.name)
		}
	}
	return names
}
