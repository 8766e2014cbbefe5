package simnet

import "slices"

// shardLag hides one contract's rows after a time.
type shardLag struct {
	contract *entity
	after    Timestamp
}

// LagShard hides the logs that a contract or token emits from now on, and the
// results addressed to it, until release is called. Later rows of others show,
// as on a node whose tables are split by contract. Blocks still count what is
// hidden in their gas and bloom, and the transactions routes still list it.
// Given a topic, it hides that topic's messages.
// A name that is not yet known becomes a contract.
func (n *Node) LagShard(ref string) (release func()) {
	lag := &shardLag{}
	n.changeView(func(v *view) {
		lag.contract, lag.after = n.chain.ensure(contractKind, ref), n.chain.head().to
		v.lags = append(v.lags, lag)
	})
	return func() {
		n.changeView(func(v *view) {
			v.lags = slices.DeleteFunc(v.lags, func(other *shardLag) bool { return other == lag })
		})
	}
}

func (v view) hidesLog(l *logRow) bool { return v.withholds(l.tx) || v.hides(l.emitter, l.timestamp) }

func (v view) hidesResult(tx *txRow) bool {
	return v.withholds(tx) || v.hides(tx.receiver, tx.Timestamp)
}

func (v view) hides(contract *entity, t Timestamp) bool {
	return slices.ContainsFunc(v.lags, func(lag *shardLag) bool { return lag.contract == contract && t > lag.after })
}
