package evm

import (
	_ "embed" // for the definitions

	"subrelay/internal/schema"
)

var (
	//go:embed graphql/logs.graphql
	logDefinitions string
	//go:embed graphql/heads.graphql
	headDefinitions string
	//go:embed graphql/receipts.graphql
	receiptDefinitions string
)

// Declare implements [feed.Declared].
func (Logs) Declare() (schema.Field, string) {
	return schema.Field{About: "The logs of contracts and of native tokens.", Result: "EvmLog!", Args: []schema.Arg{
		{Name: "address", Type: "[String!]", About: "Any of these emitted it."},
		{Name: "topics", Type: "[JSON]", About: "For each position a topic, a list of them, or null for any."},
		{Name: "event", Type: "[String!]", About: "Solidity signatures, by which logs are selected and decoded."},
	}}, logDefinitions
}

// Declare implements [feed.Declared].
func (Heads) Declare() (schema.Field, string) {
	return schema.Field{About: "Every block.", Result: "EvmHead!", Args: []schema.Arg{
		{Name: "includeTransactions", Type: "Boolean"},
	}}, headDefinitions
}

// Declare implements [feed.Declared].
func (Receipts) Declare() (schema.Field, string) {
	return schema.Field{About: "The receipts of each block that has a match.", Result: "[EvmReceipt!]!", Args: []schema.Arg{
		{Name: "transactionHashes", Type: "[String!]"},
		{Name: "from", Type: "[String!]"},
		{Name: "to", Type: "[String!]"},
		{Name: "statuses", Type: "[String!]", About: "success, failed or both."},
	}}, receiptDefinitions
}
