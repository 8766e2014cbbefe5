// The form's subscription, as code for each client.

import { byId, copyButton, offer } from "./dom.js";
import { highlight } from "./highlight.js";

/** @param {unknown} value */
const literal = (value) => JSON.stringify(value, null, 2);

/** @param {unknown[]} params */
const paramList = (params) => `[${params.map(literal).join(", ")}]`;

/**
 * Quotes text as one word of a POSIX shell, unless it is plainly one.
 * @param {string} text
 */
const shellWord = (text) => (/^[\w:/.-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`);

/** @type {{name: string, write(url: string, draft: import("./form.js").Draft): string}[]} */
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
    console.log(event);
  }
}

const url = ${literal(url)};
const provider = new WebSocketProvider(url);
const params = ${paramList(params)};
new Printer(provider, params).start();`;
    },
  },
  {
    name: "viem",
    write: (url, { params }) => `import { createPublicClient, webSocket } from "viem";

const url = ${literal(url)};
const client = createPublicClient({
  transport: webSocket(url),
});
const params = ${paramList(params)};
await client.transport.subscribe({
  params,
  onData: ({ result }) => console.log(result),
  onError: console.error,
});`,
  },
];

export class Snippets {
  #client = clients[0];
  /** @type {import("./form.js").Draft | undefined} */
  #draft;
  #url;

  /** @param {string} url of the relay's sockets */
  constructor(url) {
    this.#url = url;
    offer(byId("clients"), clients, (client) => {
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
