package simnet

import "slices"

// Version is a release of the mirror node.
type Version int

// The versions that a node can speak.
const (
	// V0145 is release 0.145, of December 2025.
	V0145 Version = iota

	// Current differs from it in these ways:
	//
	//   - With hbar=false, results give their amount and fees in weibars.
	//   - Access lists are objects, and there are authorization lists.
	//   - Indexes count only top-level results that ran and native transactions
	//     with logs. A child has its parent's, and its logs are listed as the parent's.
	//   - A result that never ran has no index, and is found by hash only.
	//   - Native transactions with logs are listed as results, but not found by hash.
	//   - Results that are not Ethereum's have a type, a chain id and a gas price.
	//   - The logs of an unknown or deleted EVM address are an empty list.
	Current
)

// NoIndex is the index of a transaction that a version does not count.
const NoIndex = -1

func (v Version) String() string {
	if v == V0145 {
		return "0.145"
	}
	return "current"
}

// Speak makes the node answer as a version does, for all of its history.
func (n *Node) Speak(version Version) { n.changeView(func(v *view) { v.version = version }) }

// knows reports whether a version has a query parameter.
func (v Version) knows(param string) bool { return v == Current || param != "hbar" }

func (v Version) index(tx *txRow) int {
	if v == V0145 {
		return tx.Index
	}
	return tx.evmIndex
}

// numberForEVM gives a block's transactions the indexes of current versions.
func numberForEVM(rows []*txRow) {
	next := 0
	for _, tx := range rows {
		switch owner := Current.owner(tx); {
		case owner != tx:
			tx.evmIndex = owner.evmIndex
		case !tx.Ran() || tx.Synthetic && len(Current.logsOf(tx)) == 0:
			tx.evmIndex = NoIndex
		default:
			tx.evmIndex = next
			next++
		}
	}
}

// owner returns the transaction under which the logs that tx made are listed.
func (v Version) owner(tx *txRow) *txRow {
	if v == Current && tx.Child && tx.parent != nil {
		return tx.parent
	}
	return tx
}

// logsOf returns the logs that are listed under a transaction.
func (v Version) logsOf(tx *txRow) []*logRow {
	if v.owner(tx) != tx {
		return nil
	}
	logs := slices.Clip(tx.logs)
	if v == Current {
		for _, child := range tx.children {
			logs = append(logs, child.logs...)
		}
	}
	return logs
}

// position returns where a log is listed. Children follow their parent at once,
// so the order of logs is the same in every version.
func (v Version) position(l *logRow) position { return position{v.owner(l.tx).Timestamp, l.index} }

// lists reports whether a transaction is among the results, internal ones included.
func (v Version) lists(tx *txRow) bool {
	if v == V0145 {
		return !tx.Synthetic
	}
	return tx.evmIndex != NoIndex && (!tx.Synthetic || !tx.Child)
}

// finds reports whether a transaction's result can be had by hash, or else by id.
func (v Version) finds(tx *txRow, byHash bool) bool {
	if v == V0145 {
		return !tx.Synthetic && !tx.Refused
	}
	return !tx.Synthetic && (byHash || tx.Ran())
}
