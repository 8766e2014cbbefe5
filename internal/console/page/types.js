// The subscription types. The form, the table and the snippets are all built
// from this list, so a new type, field or column is an entry here.

import { hex, parties, quantity, tag, time } from "./cells.js";
import { approvalTopic, tokenEvent, transferTopic } from "./tokens.js";

/** @typedef {Record<string, unknown>} Filter */

/**
 * @typedef {object} Type
 * @property {string} name as eth_subscribe takes it
 * @property {string} label
 * @property {string} about
 * @property {import("./fields.js").Field[]} fields
 * @property {Record<string, Record<string, string>>} [examples] by label, the text of each field by its key
 * @property {Column[]} columns
 * @property {(filter: Filter) => Filter | undefined} [ethersEvent] what provider.on takes, if it can say the same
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

/** @type {Type} */
const logs = {
  name: "logs",
  label: "Logs",
  about: "Events from contracts and tokens. An empty field matches anything; commas separate alternatives.",
  fields: [
    { key: "address", label: "Address", kind: "oneOrMore", placeholder: "Any contract or token" },
    { key: "topics.0", label: "Topic 0", kind: "oneOrMore", placeholder: "Any event" },
    { key: "topics.1", label: "Topic 1", kind: "oneOrMore", placeholder: "Any", short: true },
    { key: "topics.2", label: "Topic 2", kind: "oneOrMore", placeholder: "Any", short: true },
    { key: "topics.3", label: "Topic 3", kind: "oneOrMore", placeholder: "Any", short: true },
  ],
  examples: {
    Transfers: { "topics.0": transferTopic },
    Approvals: { "topics.0": approvalTopic },
    Everything: {},
  },
  columns: [
    { label: "Block", cell: (log) => quantity(log.blockNumber) },
    { label: "Time", cell: (log) => time(log.blockTimestamp), needs: "wide" },
    { label: "Address", cell: (log) => hex(log.address) },
    {
      label: "Event",
      cell: tokenCell(({ name }) => tag(name, name === "Transfer" ? "accent" : "plain"), (log) => hex(log.topics[0])),
    },
    { label: "From → to", cell: tokenCell(({ from, to }) => parties(from, to), () => hex(null)), needs: "medium" },
    { label: "Value", cell: tokenCell(({ value }) => quantity(value), (log) => hex(log.data)), numeric: true, needs: "medium" },
    { label: "Transaction", cell: (log) => hex(log.transactionHash), needs: "wide" },
  ],
  ethersEvent: ({ address, topics = [], ...rest }) => (Object.keys(rest).length ? undefined : { address, topics }),
};

/** @type {Type} */
const newHeads = {
  name: "newHeads",
  label: "Blocks",
  about: "The header of every new block, in order.",
  fields: [{ key: "includeTransactions", label: "Include transactions", kind: "flag" }],
  columns: [
    { label: "Block", cell: (head) => quantity(head.number) },
    { label: "Time", cell: (head) => time(head.timestamp) },
    { label: "Hash", cell: (head) => hex(head.hash) },
    { label: "Transactions", cell: (head) => quantity(head.transactions?.length), numeric: true, needs: "medium" },
    { label: "Gas used", cell: (head) => quantity(head.gasUsed), numeric: true, needs: "medium" },
    { label: "Base fee", cell: (head) => quantity(head.baseFeePerGas), numeric: true, needs: "wide" },
  ],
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
    { key: "statuses", label: "Status", kind: "list", options: ["success", "failed"] },
  ],
  columns: [
    { label: "Block", cell: (receipt) => quantity(receipt.blockNumber) },
    { label: "Transaction", cell: (receipt) => hex(receipt.transactionHash) },
    { label: "Result", cell: (receipt) => tag(receipt.result, receipt.status === "0x1" ? "good" : "bad") },
    { label: "From → to", cell: (receipt) => parties(receipt.from, receipt.to ?? receipt.contractAddress), needs: "medium" },
    { label: "Gas used", cell: (receipt) => quantity(receipt.gasUsed), numeric: true, needs: "wide" },
    { label: "Logs", cell: (receipt) => quantity(receipt.logs.length), numeric: true, needs: "wide" },
  ],
};

export const types = [logs, newHeads, transactionReceipts];
