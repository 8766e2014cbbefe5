import { RelayError, codes } from "./errors.js";
import { Link } from "./link.js";
import { Stream } from "./stream.js";

/** @import { Options, Urls } from "../types/index.js" */
/** @import { Failure } from "./errors.js" */
/** @import { Sink } from "./stream.js" */

/**
 * @typedef {{id?: unknown, result?: any, error?: Failure}} Reply
 * @typedef {(reply: Reply, text?: string) => void} Answer The text is the relay's, if it made the reply.
 * @typedef {{method: string, text: string, answer: Answer, sent: boolean}} Call
 */

/** These may have had their effect though no reply came, so they are never sent twice. */
const unrepeatable = /^(eth_send|eth_getFilterChanges$|relay_(create|delete)Subscription$)/;

const maxCalls = 10_000;

/** How long calls wait for a connection, in milliseconds. Subscriptions wait for ever. */
const callsWait = 60_000;

/** How often in a row a token from a function may be refused. */
const maxRefusals = 3;

/** JSON-RPC with a relay, across any number of connections. */
export class Session {
  #link;
  #options;
  #listener;
  #nextId = 1;
  #refusals = 0;
  #closed = false;

  /** @type {Map<number, Call>} */
  #calls = new Map();
  /** @type {Map<number, Answer>} Calls that mean nothing on another connection. */
  #asked = new Map();
  /** @type {Set<Stream>} */
  #streams = new Set();
  /** @type {any} */
  #renewal;
  /** @type {any} */
  #patience;
  #connections = 0;

  /** Set while there is a connection, and it has its identity. */
  ready = false;

  /** @type {Map<string, Pick<Stream, "receive">>} By their ids on this connection. */
  following = new Map();

  /**
   * @param {Urls} urls
   * @param {Options} options
   * @param {{ready?: () => void, other?: (text: string) => void, failed?: (failure: Failure) => void}} listener
   */
  constructor(urls, options, listener = {}) {
    this.#options = { ...options };
    this.#listener = listener;
    this.#link = new Link(urls, options, {
      up: () => void this.#authenticate(() => this.#begin()),
      message: (text) => this.#receive(text),
      quiet: () => this.ask("net_listening", [], () => {}),
      down: (cause) => this.#down(cause),
    });
    this.#awaitConnection();
  }

  get heartbeat() {
    return this.#link.heartbeat;
  }

  /** Reports whether another token can be had. */
  get renews() {
    return typeof this.#options.token === "function";
  }

  /**
   * Makes a call, now or once there is a connection. A read is repeated until it is answered.
   * @param {string} method
   * @param {unknown} params
   * @param {Answer} answer
   */
  call(method, params, answer) {
    if (this.#closed || this.#calls.size >= maxCalls) {
      const message = this.#closed ? "The connection has been closed" : `${maxCalls} calls are unanswered`;
      queueMicrotask(() => answer({ error: { code: codes.noAnswer, message } }));
      return;
    }
    const id = this.#nextId++;
    const call = { method, text: JSON.stringify({ jsonrpc: "2.0", id, method, params }), answer, sent: this.ready };
    if (method === "relay_authenticate" && !this.renews) {
      call.answer = (reply, text) => {
        if (!reply.error) this.#options.token = /** @type {string[]} */ (params)[0]; // for the next connection
        answer(reply, text);
      };
    }
    this.#calls.set(id, call);
    if (this.ready) this.#link.send(call.text);
  }

  /**
   * Makes a call on this connection alone. If that drops, it is never answered.
   * @param {string} method
   * @param {unknown} params
   * @param {Answer} answer
   */
  ask(method, params, answer) {
    const id = this.#nextId++;
    this.#link.send(JSON.stringify({ jsonrpc: "2.0", id, method, params }));
    this.#asked.set(id, answer);
  }

  /**
   * @param {string} type
   * @param {any} params
   * @param {Sink} sink
   */
  follow(type, params, sink) {
    const stream = new Stream(this, type, params, sink);
    if (this.#closed) {
      queueMicrotask(() => stream.fail({ code: codes.noAnswer, message: "The connection has been closed" }));
    } else {
      this.#streams.add(stream);
      stream.start();
    }
    return stream;
  }

  /** @param {Stream} stream */
  forget(stream) {
    this.#streams.delete(stream);
  }

  /** @param {Error} cause */
  reconnect(cause) {
    this.#link.drop(cause);
  }

  /** @param {Error} cause */
  retrying(cause) {
    this.#options.onRetry?.(cause);
  }

  /** Ends the streams in silence, and fails the calls. */
  close() {
    this.#closed = true;
    this.ready = false;
    this.#connections++;
    this.#link.close();
    clearTimeout(this.#renewal);
    clearTimeout(this.#patience);
    for (const stream of this.#streams) stream.end();
    this.#failCalls(() => true, { code: codes.noAnswer, message: "The connection has been closed" });
  }

  /** @param {() => void} then Is called unless the connection is lost first. */
  async #authenticate(then) {
    const { token } = this.#options;
    if (token === undefined) return then();
    const connection = this.#connections;
    try {
      const text = typeof token === "function" ? await token() : token;
      if (connection === this.#connections) this.ask("relay_authenticate", [text], (reply) => this.#authenticated(reply, then));
    } catch (error) {
      if (connection === this.#connections) this.reconnect(/** @type {Error} */ (error));
    }
  }

  /**
   * @param {Reply} reply
   * @param {() => void} then
   */
  #authenticated({ result, error }, then) {
    if (!error) {
      this.#refusals = 0;
      if (this.renews && result.expiresAt) {
        // Well before the end, since the two clocks may differ. If ours is past it, the relay's abort
        // is the only sign. A timer takes no more than 2^31.
        const left = Date.parse(result.expiresAt) - Date.now();
        if (left > 0) this.#renewal = setTimeout(() => void this.#authenticate(() => {}), Math.min(Math.max(left * 0.75, 500), 2 ** 30));
      }
      then();
    } else if (error.code === codes.noAnswer || error.code === codes.rateLimited || (this.renews && ++this.#refusals < maxRefusals)) {
      this.reconnect(new RelayError(error));
    } else {
      this.#failCalls(() => true, error);
      for (const stream of this.#streams) stream.fail(error);
      this.close();
      this.#listener.failed?.(error);
    }
  }

  #begin() {
    this.ready = true;
    clearTimeout(this.#patience);
    this.#patience = undefined;
    for (const call of this.#calls.values()) {
      call.sent = true;
      this.#link.send(call.text);
    }
    for (const stream of this.#streams) stream.start();
    this.#listener.ready?.();
  }

  /** @param {Error} cause */
  #down(cause) {
    this.ready = false;
    this.#connections++;
    this.#asked.clear();
    this.following.clear();
    clearTimeout(this.#renewal);
    this.#awaitConnection();
    this.#failCalls((call) => call.sent && unrepeatable.test(call.method), {
      code: codes.noAnswer,
      message: "The connection dropped; the call may have been carried out",
    });
    for (const stream of this.#streams) stream.interrupted();
    this.retrying(cause);
  }

  #awaitConnection() {
    this.#patience ??= setTimeout(() => {
      this.#patience = undefined;
      this.#awaitConnection();
      this.#failCalls(() => true, { code: codes.noAnswer, message: "No relay can be reached; the call was not carried out" });
    }, callsWait);
  }

  /**
   * @param {(call: Call) => boolean} which
   * @param {Failure} error
   */
  #failCalls(which, error) {
    const failed = [...this.#calls].filter(([, call]) => which(call));
    for (const [id] of failed) this.#calls.delete(id);
    for (const [, call] of failed) call.answer({ error });
  }

  /** @param {string} text */
  #receive(text) {
    let message;
    try {
      message = JSON.parse(text) ?? {};
    } catch {
      return this.reconnect(new Error("A message was not JSON"));
    }
    const stream = this.following.get(message.params?.subscription ?? message.error?.data?.subscription);
    const answer = this.#asked.get(message.id) ?? this.#calls.get(message.id)?.answer;
    if (answer) {
      this.#asked.delete(message.id);
      this.#calls.delete(message.id);
      if (!message.error && this.ready) this.#link.proven();
      answer(message, text);
    } else if (stream) {
      stream.receive(message, text);
    } else if (message.error?.code === codes.limitReached) {
      this.reconnect(new RelayError(message.error)); // the relay is full, and about to close
    } else {
      this.#listener.other?.(text);
    }
  }
}
