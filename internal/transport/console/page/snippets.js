// The form's subscription, as code for each client.

import { byId, copyButton, offer } from "./dom.js";
import { highlight } from "./highlight.js";
import { literal, shellWord } from "./quoting.js";
import { graphql, sse } from "./transports.js";

/** @typedef {{name: string, write(url: string, draft: import("./form.js").Draft): string}} Client */

/** @param {unknown[]} params */
const paramList = (params) => `[${params.map(literal).join(", ")}]`;

/** Both libraries read a frame with JSON.parse, so a snippet has to get at it first. */
const exact = String.raw`
// JSON.parse rounds integers over 2^53, so make strings of the long ones.
const exact = (json) => json.replace(/"(?:[^"\\]|\\.)*"|[-+.\deE]+/g,
  (token) => (/^-?\d{16,}$/.test(token) ? '"' + token + '"' : token));
`;

const exactProvider = `${exact}
class ExactProvider extends WebSocketProvider {
  _processMessage(json) {
    return super._processMessage(exact(json));
  }
}
`;

const viemListener = `await client.transport.subscribe({
  params,
  onData: ({ result }) => console.dir(result, { depth: null }),
  onError: console.error,
});`;

const exactViemListener = `${exact}
const { socket } = await client.transport.getRpcClient();
socket.addEventListener("message", ({ data }) => {
  const frame = JSON.parse(exact(data));
  if (frame.params) console.dir(frame.params.result, { depth: null });
});
await client.request({ method: "eth_subscribe", params });`;

/** @type {Client[]} */
const clients = [
  {
    name: "wscat",
    write(url, { params }) {
      const call = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "eth_subscribe", params });
      return `npx wscat -c ${shellWord(url)} -w 600 -x ${shellWord(call)}`;
    },
  },
  {
    name: "ethers",
    write(url, { type, filter, params }) {
      const event = type.ethersEvent?.(filter);
      if (event) {
        return `import { WebSocketProvider } from "ethers";

const url = ${literal(url)};
const provider = new WebSocketProvider(url);
const filter = ${literal(event)};
await provider.on(filter, (log) => console.log(log));`;
      }
      return `import { SocketSubscriber, WebSocketProvider } from "ethers";

class Printer extends SocketSubscriber {
  async _emit(_provider, event) {
    console.dir(event, { depth: null });
  }
}
${type.largeNumbers ? exactProvider : ""}
const url = ${literal(url)};
const provider = new ${type.largeNumbers ? "ExactProvider" : "WebSocketProvider"}(url);
const params = ${paramList(params)};
new Printer(provider, params).start();`;
    },
  },
  {
    name: "viem",
    write(url, { type, filter, params }) {
      // viem would subscribe again from the same block, or on a socket that has no listener.
      const options = filter.fromBlock || filter.fromSequence || type.largeNumbers ? ", { reconnect: false }" : "";
      return `import { createPublicClient, webSocket } from "viem";

const url = ${literal(url)};
const client = createPublicClient({
  transport: webSocket(url${options}),
});
const params = ${paramList(params)};
${type.largeNumbers ? exactViemListener : viemListener}`;
    },
  },
];

export class Snippets {
  #client = clients[0];
  /** @type {import("./form.js").Draft | undefined} */
  #draft;
  #url;

  /** @param {import("./endpoint.js").Endpoint} endpoint */
  constructor(endpoint) {
    this.#url = endpoint.url;
    const offered = clients.concat(endpoint.sse ? sse : [], endpoint.graphql ? graphql : []);
    offer(byId("clients"), offered, (client) => {
      this.#client = client;
      if (this.#draft) this.show(this.#draft);
    });
    byId("clients").after(copyButton(byId("snippet")));
  }

  /** @param {import("./form.js").Draft} draft */
  show(draft) {
    this.#draft = draft;
    byId("snippet").replaceChildren(highlight(this.#client.write(this.#url, draft)));
  }
}
