package simnet

import (
	"bytes"
	"encoding/json"
)

// Spoil has change edit each row of each successful answer, until it is called
// with nil. A row is an item of a list, or the one record that a route gives,
// and its numbers are json.Number. Calls to change may overlap.
func (n *Node) Spoil(change func(route Route, row map[string]any)) {
	n.changeView(func(v *view) { v.spoil = change })
}

func spoilRows(route Route, body []byte, change func(Route, map[string]any)) []byte {
	var whole object
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	if err := decoder.Decode(&whole); err != nil {
		panic(err) // this package wrote it
	}
	rows, isList := whole[route.listKey()].([]any)
	if !isList {
		rows = []any{whole}
	}
	for _, row := range rows {
		change(route, row.(object))
	}
	return encode(whole)
}

// listKey returns the key of a route's list, or "" if it gives one record.
func (r Route) listKey() string {
	switch r {
	case RouteLogs, RouteContractLogs:
		return "logs"
	case RouteBlocks:
		return "blocks"
	case RouteResults:
		return "results"
	case RouteAccountTokens:
		return "tokens"
	case RouteTransaction, RouteTransactions:
		return "transactions"
	case RouteMessages:
		return "messages"
	case RouteFees:
		return "fees"
	}
	return ""
}
