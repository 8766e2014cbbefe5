/** @import { Options, Urls } from "../types/index.js" */

/** A link is given up after this many heartbeats of silence. */
const silentBeats = 3;

/** How long the relay has to answer a close frame, in milliseconds. */
const closeWait = 1000;

/**
 * Returns how long to wait after some failures in a row, in milliseconds. The jitter
 * keeps the clients of a relay that restarts from all coming back at once.
 * @param {number} failures
 */
export function backoff(failures) {
  return Math.min(5000, 200 * 2 ** failures) * (0.25 + 0.75 * Math.random());
}

/**
 * @typedef {object} Listener
 * @property {() => void} up
 * @property {(text: string) => void} message
 * @property {() => void} quiet Should send something that the relay answers.
 * @property {(cause: Error) => void} down Also of a socket that never opened.
 */

/** One socket after another, to any of some relays. It notices one that has gone silent. */
export class Link {
  /** @type {string[]} */
  #urls;
  #Socket;
  #heartbeat;
  #listener;

  /** @type {any} */
  #socket;
  /** @type {any} For the heartbeat, or else for the next attempt. */
  #timer;
  #attempts = 0;
  #failures = 0;

  /**
   * @param {Urls} urls
   * @param {Options} options
   * @param {Listener} listener
   */
  constructor(urls, options, listener) {
    this.#urls = [urls].flat().map(String);
    this.#Socket = options.WebSocket ?? globalThis.WebSocket;
    this.#heartbeat = options.heartbeat ?? 5000;
    this.#listener = listener;
    if (!this.#Socket) {
      throw new TypeError('There is no WebSocket here: pass { WebSocket } from the package "ws", or use Node 22');
    }
    if (this.#urls.length === 0 || !this.#urls.every((url) => /^(ws|http)s?:$/.test(new URL(url).protocol))) {
      throw new TypeError("Want a ws:// or wss:// URL, or a list of them");
    }
    if (!(this.#heartbeat > 0)) throw new TypeError("heartbeat: want milliseconds above 0");
    this.#connect();
  }

  get heartbeat() {
    return this.#heartbeat;
  }

  #connect() {
    const socket = new this.#Socket(this.#urls[this.#attempts++ % this.#urls.length]);
    let open = false;
    let silence = 0;
    this.#socket = socket;
    socket.onopen = () => {
      open = true;
      silence = 0;
      this.#listener.up();
    };
    socket.onmessage = (/** @type {MessageEvent} */ event) => {
      silence = 0;
      this.#listener.message(String(event.data));
    };
    socket.onerror = (/** @type {ErrorEvent} */ event) => this.drop(new Error(event.message || "The connection failed"));
    socket.onclose = (/** @type {CloseEvent} */ event) => this.drop(new Error(`The connection closed with ${event.code} ${event.reason}`.trim()));
    this.#timer = setInterval(() => {
      silence++;
      if (silence > silentBeats) this.drop(new Error("The connection has gone silent"));
      else if (silence === 2 && open) this.#listener.quiet();
    }, this.#heartbeat);
  }

  /** @param {string} text */
  send(text) {
    if (this.#socket?.readyState === 1) this.#socket.send(text);
  }

  /** Notes that the relay is of use, so that the next attempt comes soon. */
  proven() {
    this.#failures = 0;
  }

  /**
   * Gives up the socket, and makes another.
   * @param {Error} cause
   */
  drop(cause) {
    if (!this.#socket) return;
    this.#release(true);
    const rounds = Math.floor(this.#failures++ / this.#urls.length);
    this.#timer = setTimeout(() => this.#reconnect(), backoff(rounds));
    this.#listener.down(cause);
  }

  #reconnect() {
    try {
      this.#connect();
    } catch (error) {
      this.#socket = {}; // a browser refuses some URLs at once, and the next may do
      this.drop(/** @type {Error} */ (error));
    }
  }

  close() {
    this.#release(false);
  }

  /** @param {boolean} dead Set if the relay may never answer a close frame. */
  #release(dead) {
    const socket = this.#socket;
    this.#socket = undefined;
    clearInterval(this.#timer);
    if (!socket) return;
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.onerror = () => {}; // ws throws an error that nothing listens for
    if (dead && socket.terminate) return socket.terminate();
    socket.close?.(1000);
    // On a link that has died unnoticed, ws would keep Node running for 30 s.
    if (socket.terminate) setTimeout(() => socket.terminate(), closeWait).unref?.();
  }
}
