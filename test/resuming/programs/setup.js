// What the Go tests tell a program, in Node or in a page.

/** @type {{urls: string | string[], address: `0x${string}`, heartbeat?: number, [more: string]: any}} */
export const settings = Reflect.get(globalThis, "settings") ?? JSON.parse(process.argv[2]);
export const { urls, address } = settings;
export const transfer = "event Transfer(address indexed from, address indexed to, uint256 value)";

/** Has an event "subscribed" for each subscription that a relay grants. */
export const wire = new EventTarget();

/** @type {typeof WebSocket} */
const Socket = globalThis.WebSocket ?? (await import("ws")).WebSocket;

export class WatchedSocket extends Socket {
  /** @param {string} url */
  constructor(url) {
    super(url);
    this.addEventListener("message", ({ data }) => {
      if (!this.onmessage || !data.includes('"result":{"subscription"')) return;
      console.log("subscribed");
      wire.dispatchEvent(new Event("subscribed"));
    });
  }
}

/** @type {import("subrelay-client").Options} */
export const options = {
  WebSocket: WatchedSocket,
  heartbeat: settings.heartbeat,
  onRetry: (cause) => console.log(`retrying: ${cause.message}`),
};
