// The subscription types. The form, the table and the snippets are all built
// from this list, so a new type, field or column is an entry here.

import { hex, name, parties, quantity, tag, time } from "./cells.js";
import { argumentsOf, changeOf, messageOf, transfersOf } from "./details.js";
import { approvalTopic, tokenEvent, transferTopic } from "./tokens.js";

/** @typedef {Record<string, unknown>} Filter */
/** @typedef {import("./fields.js").Field} Field */

/**
 * @typedef {object} Type
 * @property {string} name as eth_subscribe takes it
 * @property {string} label
 * @property {string} about
 * @property {Field[]} fields
 * @property {Record<string, Record<string, string>>} [examples] by label, the text of each field by its key
 * @property {(filter: Filter) => Column[]} columns
 * @property {boolean} [largeNumbers] its events can hold JSON numbers over 2^53
 * @property {(filter: Filter) => Filter | undefined} [ethersEvent] what provider.on takes, if it can say the same
 * @property {(filter: Filter) => Operation} graphql
 */

/**
 * @typedef {object} Operation in GraphQL
 * @property {string} selection
 * @property {string} [field] if not the type's name
 * @property {Filter} [variables] if not the filter
 * @property {string} [note] on what it leaves out of the filter
 */

/**
 * @typedef {object} Column
 * @property {string} label
 * @property {(event: any) => import("./cells.js").Cell} cell
 * @property {boolean} [numeric] aligned to the right
 * @property {"medium" | "wide"} [needs] left out of a narrower table
 */

/**
 * A cell that reads one way for a token's event, and another for any other log.
 * @param {(event: NonNullable<ReturnType<typeof tokenEvent>>) => import("./cells.js").Cell} known
 * @param {Column["cell"]} other
 * @returns {Column["cell"]}
 */
const tokenCell = (known, other) => (log) => {
  const event = tokenEvent(log);
  return event ? known(event) : other(log);
};

/** @type {Field} */
const fromBlock = { key: "fromBlock", label: "From block", kind: "text", placeholder: "Now", width: "third" };

/**
 * @param {string} example
 * @returns {Field}
 */
const where = (example) => ({ key: "where", label: "Where", kind: "condition", placeholder: `Such as ${example}`, long: true });

/**
 * @param {number} position
 * @returns {Field}
 */
const topic = (position) => ({ key: `topics.${position}`, label: `Topic ${position}`, kind: "oneOrMore", placeholder: "Any", width: "quarter" });

/** @param {string} event */
const eventTag = (event) => tag(event, event === "Transfer" ? "accent" : "plain");

/** @type {Column[]} */
const rawLogColumns = [
  { label: "Address", cell: (log) => hex(log.address) },
  { label: "Event", cell: tokenCell((event) => eventTag(event.name), (log) => hex(log.topics[0])) },
  { label: "From → to", cell: tokenCell(({ from, to }) => parties(from, to), () => hex(null)), needs: "medium" },
  { label: "Value", cell: tokenCell(({ value }) => quantity(value), (log) => hex(log.data)), numeric: true, needs: "medium" },
  { label: "Transaction", cell: (log) => hex(log.transactionHash), needs: "wide" },
];

/** @type {Column[]} */
const decodedLogColumns = [
  { label: "Address", cell: (log) => hex(log.address), needs: "medium" },
  { label: "Event", cell: (log) => eventTag(log.event) },
  { label: "Arguments", cell: (log) => argumentsOf(log.args) },
];

/** @type {Type} */
const logs = {
  name: "logs",
  label: "Logs",
  about: "Events from contracts and tokens. An empty field matches anything; commas separate alternatives.",
  fields: [
    { key: "address", label: "Address", kind: "oneOrMore", placeholder: "Any contract or token: 0x… or 0.0.5001", width: "two-thirds" },
    fromBlock,
    { key: "event", label: "Event", kind: "signatures", placeholder: "A Solidity signature, to decode by", long: true },
    ...[0, 1, 2, 3].map(topic),
    where('{"field": "args.value", "gte": 100}'),
  ],
  examples: {
    Transfers: { "topics.0": transferTopic },
    Approvals: { "topics.0": approvalTopic },
    "Large, decoded": {
      event: "Transfer(address indexed from, address indexed to, uint256 value)",
      where: '{"field": "args.value", "gte": 250000000}',
    },
    All: {},
  },
  columns: ({ event }) => [
    { label: "Block", cell: (log) => quantity(log.blockNumber) },
    { label: "Time", cell: (log) => time(log.blockTimestamp), needs: "wide" },
    ...(String(event ?? "") ? decodedLogColumns : rawLogColumns),
  ],
  // ethers would look an id such as 0.0.5001 up as an ENS name.
  ethersEvent: ({ address, topics = [], ...rest }) =>
    (Object.keys(rest).length || String(address).includes(".") ? undefined : { address, topics }),
  graphql: ({ event }) => ({ selection: `blockNumber transactionHash address ${event ? "event args" : "topics data"} cursor` }),
};

/** @type {Type} */
const newHeads = {
  name: "newHeads",
  label: "Blocks",
  about: "The header of every new block, in order.",
  fields: [{ key: "includeTransactions", label: "Include transactions", kind: "flag" }, fromBlock, where('{"field": "gasUsed", "gt": 0}')],
  columns: () => [
    { label: "Block", cell: (head) => quantity(head.number) },
    { label: "Time", cell: (head) => time(head.timestamp) },
    { label: "Hash", cell: (head) => hex(head.hash) },
    { label: "Transactions", cell: (head) => quantity(head.transactions?.length), numeric: true, needs: "medium" },
    { label: "Gas used", cell: (head) => quantity(head.gasUsed), numeric: true, needs: "medium" },
    { label: "Base fee", cell: (head) => quantity(head.baseFeePerGas), numeric: true, needs: "wide" },
  ],
  graphql: ({ includeTransactions }) => ({ selection: `number hash timestamp gasUsed ${includeTransactions ? "transactions { hash } " : ""}cursor` }),
};

/** @type {Type} */
const transactionReceipts = {
  name: "transactionReceipts",
  label: "Receipts",
  about: "The outcome of each contract call. An empty field matches anything; commas separate alternatives.",
  fields: [
    { key: "from", label: "From", kind: "list", placeholder: "Any sender" },
    { key: "to", label: "To", kind: "list", placeholder: "Any receiver" },
    { key: "transactionHashes", label: "Hashes", kind: "list", placeholder: "Any transaction" },
    { key: "statuses", label: "Status", kind: "list", options: ["success", "failed"], width: "two-thirds" },
    fromBlock,
    where('{"field": "gasUsed", "gt": 50000}'),
  ],
  columns: () => [
    { label: "Block", cell: (receipt) => quantity(receipt.blockNumber) },
    { label: "Transaction", cell: (receipt) => hex(receipt.transactionHash) },
    { label: "Result", cell: (receipt) => tag(receipt.result, receipt.status === "0x1" ? "good" : "bad") },
    { label: "From → to", cell: (receipt) => parties(receipt.from, receipt.to ?? receipt.contractAddress), needs: "medium" },
    { label: "Gas used", cell: (receipt) => quantity(receipt.gasUsed), numeric: true, needs: "wide" },
    { label: "Logs", cell: (receipt) => quantity(receipt.logs.length), numeric: true, needs: "wide" },
  ],
  graphql: () => ({ selection: "blockNumber transactionHash from to result gasUsed cursor" }),
};

/** @type {Type} */
const topicMessages = {
  name: "topicMessages",
  label: "Topics",
  about: "The messages of a consensus topic, in order, with chunks joined. Sequence 1 is the topic's first.",
  fields: [
    { key: "topicId", label: "Topic id", kind: "text", placeholder: "Such as 0.0.1234", width: "third" },
    { key: "fromSequence", label: "From sequence", kind: "count", placeholder: "Now", width: "third" },
    fromBlock,
    { key: "reassemble", label: "Each chunk by itself", kind: "unless" },
    where('{"field": "json.price", "gt": 100}'),
  ],
  examples: { "Demo prices": { topicId: "0.0.1010" } },
  columns: () => [
    { label: "Sequence", cell: (message) => quantity(message.sequenceNumber) },
    { label: "Time", cell: (message) => time(message.consensusTimestamp), needs: "wide" },
    { label: "Payer", cell: (message) => name(message.payerAccountId), needs: "medium" },
    { label: "Message", cell: messageOf },
  ],
  largeNumbers: true,
  graphql: () => ({ selection: "sequenceNumber consensusTimestamp payerAccountId message text cursor" }),
};

/** @type {Type} */
const transactions = {
  name: "transactions",
  label: "Transactions",
  about: "Hedera's own transactions, with HBAR in tinybars. An empty field matches anything; commas separate alternatives.",
  fields: [
    { key: "accounts", label: "Accounts", kind: "list", placeholder: "Any payer or party to a transfer" },
    { key: "tokens", label: "Tokens", kind: "list", placeholder: "Any token" },
    { key: "types", label: "Types", kind: "list", placeholder: "Such as CRYPTOTRANSFER" },
    { key: "transactionIds", label: "Transaction ids", kind: "list", placeholder: "Any transaction" },
    { key: "statuses", label: "Results", kind: "list", placeholder: "Such as SUCCESS", width: "two-thirds" },
    fromBlock,
    where('{"field": "transfers", "any": {"field": "amount", "gte": 100}}'),
  ],
  examples: {
    "10 HBAR or more": { types: "CRYPTOTRANSFER", where: '{"field": "transfers", "any": {"field": "amount", "gte": 1000000000}}' },
    All: {},
  },
  columns: () => [
    { label: "Time", cell: (transaction) => time(transaction.consensusTimestamp) },
    { label: "Type", cell: (transaction) => tag(transaction.type, "plain") },
    { label: "Result", cell: (transaction) => tag(transaction.result, transaction.result === "SUCCESS" ? "good" : "bad"), needs: "medium" },
    { label: "Payer", cell: (transaction) => name(transaction.payer), needs: "wide" },
    { label: "Transfers", cell: transfersOf },
  ],
  graphql: () => ({ selection: "transactionId consensusTimestamp type result transfers { account amount } cursor" }),
};

/** @type {Map<string, Parameters<typeof tag>[1]>} */
const tones = new Map([["CREATE", "good"], ["CONNECT", "good"], ["UPDATE", "accent"], ["DELETE", "bad"], ["DISCONNECT", "bad"]]);

/**
 * Spells a resource type as the schema does: line-item is lineItem.
 * @param {string} type
 */
function fieldName(type) {
  const joined = type.replace(/(?:^|[-_.]+)(.?)/g, (_, first) => first.toUpperCase());
  return /^[A-Z]/.test(joined) ? joined[0].toLowerCase() + joined.slice(1) : `resource${joined}`;
}

/** @type {Type} */
const resource = {
  name: "resource",
  label: "Resources",
  about: "A snapshot of an account, a token, a contract, a transaction or a type of the operator's, and then its changes.",
  fields: [
    { key: "resourceType", label: "Type", kind: "text", suggestions: ["account", "token", "contract", "transaction"], width: "third" },
    { key: "resourceId", label: "Id", kind: "text", placeholder: "Such as 0.0.1234", width: "two-thirds" },
    { key: "events", label: "Events", kind: "list", placeholder: "Create, update, delete, connect, disconnect" },
    where('{"field": "state.memo", "eq": "paid"}'),
  ],
  examples: {
    "Demo account": { resourceType: "account", resourceId: "0.0.1001" },
    "Demo token": { resourceType: "token", resourceId: "0.0.1008" },
  },
  columns: () => [
    { label: "Event", cell: (result) => tag(result.event, tones.get(result.event) ?? "plain") },
    { label: "Time", cell: (result) => time(Date.parse(result.timestamp) / 1000), needs: "medium" },
    { label: "Id", cell: (result) => name(result.resourceId), needs: "medium" },
    { label: "Change", cell: changeOf },
  ],
  largeNumbers: true,
  graphql: ({ resourceType = "account", resourceId, events, where }) => ({
    field: `${fieldName(String(resourceType))}Events`,
    variables: resourceId ? { id: resourceId } : {},
    selection: "event timestamp resourceId",
    note: events || where ? "Without Events and Where: GraphQL has a field for each kind of change, and its own where." : undefined,
  }),
};

export const types = [logs, newHeads, transactionReceipts, topicMessages, transactions, resource];
