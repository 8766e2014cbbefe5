package native

import "subrelay/internal/schema"

const messageDefinitions = `
"A message of a consensus topic. Its bytes are in base64."
type TopicMessage {
  topicId: String!
  sequenceNumber: BigInt!
  consensusTimestamp: String!
  payerAccountId: String!
  runningHash: String!
  message: String!
  "The message, if it is UTF-8." text: String
  "The message, if it is JSON." json: JSON
  "The sequence numbers of the chunks that it was joined from." chunks: [BigInt!]
  "With reassemble: false, what a chunk says of its place." chunkInfo: TopicChunkInfo
  "How many sequence numbers before it the mirror node never showed." missing: BigInt
  "Resumes the stream after this result, as after." cursor: String
}

type TopicChunkInfo { number: Int!, total: Int!, initialTransactionId: String }
`

const transactionDefinitions = `
"A transaction of any type. Its amounts are decimal strings, in the smallest unit."
type NativeTransaction {
  transactionId: String!
  consensusTimestamp: String!
  hash: String!
  type: String!
  result: String!
  payer: String!
  entityId: String
  nonce: Int!
  scheduled: Boolean!
  fee: String!
  "The memo, if it is UTF-8." memo: String
  memoBase64: String!
  transfers: [NativeTransfer!]!
  tokenTransfers: [NativeTokenTransfer!]!
  nftTransfers: [NativeNftTransfer!]!
  "True if it comes after later events." late: Boolean
  "Resumes the stream after this result, as after." cursor: String
}

type NativeTransfer { account: String!, amount: String! }

type NativeTokenTransfer { tokenId: String!, account: String!, amount: String! }

type NativeNftTransfer { tokenId: String!, serialNumber: BigInt!, sender: String, receiver: String }
`

// Declare implements [feed.Declared].
func (Topics) Declare() (schema.Field, string) {
	return schema.Field{About: "The messages of a consensus topic.", Result: "TopicMessage!", Args: []schema.Arg{
		{Name: "topicId", Type: "String!"},
		{Name: "fromSequence", Type: "BigInt", About: "Starts in the past, with this message. 1 is the topic's whole life."},
		{Name: "reassemble", Type: "Boolean", About: "False sends each chunk by itself."},
	}}, messageDefinitions
}

// Declare implements [feed.Declared].
func (Transactions) Declare() (schema.Field, string) {
	return schema.Field{About: "Hedera's transactions, of every type.", Result: "NativeTransaction!", Args: []schema.Arg{
		{Name: "accounts", Type: "[String!]", About: "One of these is its payer, or a party to a transfer."},
		{Name: "tokens", Type: "[String!]"},
		{Name: "types", Type: "[String!]", About: "Such as CRYPTOTRANSFER."},
		{Name: "statuses", Type: "[String!]", About: "Such as SUCCESS."},
		{Name: "transactionIds", Type: "[String!]"},
	}}, transactionDefinitions
}
