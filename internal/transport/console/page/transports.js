// The form's subscription, as code for the transports other than JSON-RPC.

import { literal, shellWord } from "./quoting.js";

/** @typedef {import("./form.js").Draft} Draft */

/**
 * @param {string} url of the relay's sockets
 * @param {string} path
 */
const overHTTP = (url, path) => url.replace(/^ws/, "http") + path;

/** @type {import("./snippets.js").Client} */
export const sse = {
  name: "SSE",
  write(url, { type, filter }) {
    const entries = Object.entries(filter).map(([key, value]) =>
      `  ${key}: ${typeof value === "object" ? `JSON.stringify(${JSON.stringify(value)})` : literal(value)},\n`);
    const query = entries.length ? `url.search = new URLSearchParams({\n${entries.join("")}});\n` : "";
    return `const url = new URL(${literal(overHTTP(url, `/sse/${type.name}`))});
${query}const source = new EventSource(url);
source.onmessage = ({ data }) => console.log(data);
source.addEventListener("abort", ({ data }) => console.warn(data));`;
  },
};

/**
 * The arguments that are not lists of strings.
 * @type {Record<string, string>}
 */
const argumentTypes = {
  id: "ID!", topics: "[JSON]", where: "JSON", fromBlock: "BlockNumber", includeTransactions: "Boolean",
  topicId: "String!", fromSequence: "BigInt", reassemble: "Boolean",
};

/**
 * @param {Draft} draft
 * @returns {import("./types.js").Operation}
 */
const operationOf = ({ type, filter }) => ({ field: type.name, variables: filter, ...type.graphql(filter) });

/** @type {import("./snippets.js").Client} */
export const graphql = {
  name: "GraphQL",
  write(url, draft) {
    const { field, variables = {}, selection, note } = operationOf(draft);
    const keys = Object.keys(variables);
    /** @param {(key: string) => string} each */
    const list = (each) => (keys.length ? `(${keys.map(each).join(", ")})` : "");
    const declared = list((key) => `$${key}: ${argumentTypes[key] ?? "[String!]"}`);
    const query = `subscription${declared} { ${field}${list((key) => `${key}: $${key}`)} { ${selection} } }`;
    return `${note ? `# ${note}\n` : ""}curl -N ${shellWord(overHTTP(url, "/graphql"))} \\
  -H 'Accept: text/event-stream' \\
  --json ${shellWord(literal({ query, variables }))}`;
  },
};
