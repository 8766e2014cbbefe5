import { RelayError, codes } from "./errors.js";
import { Session } from "./session.js";

/** @import { Options, Urls } from "../types/index.js" */
/** @import { Failure } from "./errors.js" */
/** @import { Answer } from "./session.js" */
/** @import { Stream } from "./stream.js" */

/**
 * The pause between a subscribe's reply and its first event, in milliseconds. Without it
 * ethers 6 can crash, and ethers 5 loses the event. The relay's own is gone if both wait to be read.
 */
const firstEventDelay = 100;

/** @typedef {{stream: Stream, held?: (() => void)[]}} Subscription */

export class ResumingSocket extends EventTarget {
  static CONNECTING = 0;
  static OPEN = 1;
  static CLOSING = 2;
  static CLOSED = 3;

  /** Never CONNECTING, since it takes calls at once. In that state ethers 5 would not close it until a relay answers. */
  readyState = ResumingSocket.OPEN;

  /** @type {((event: Event) => void) | null} */
  onopen = null;
  /** @type {((event: Event) => void) | null} */
  onmessage = null;
  /** @type {((event: Event) => void) | null} */
  onerror = null;
  /** @type {((event: Event) => void) | null} */
  onclose = null;

  #session;
  /** @type {Map<string, Subscription>} */
  #subscriptions = new Map();
  #hasErrorListener = false;
  #hasOpened = false;
  /** How many calls of eth_chainId are unanswered. */
  #chainIdCalls = 0;

  /**
   * @param {Urls} urls
   * @param {Options} options
   */
  constructor(urls, options = {}) {
    super();
    this.#session = new Session(urls, options, {
      ready: () => {
        if (this.#hasOpened) return;
        this.#hasOpened = true;
        this.#emit("open");
      },
      other: (text) => this.#deliver(text),
      failed: (failure) => {
        this.#raise(failure);
        this.close(1008, failure.message);
      },
    });
  }

  /** @type {EventTarget["addEventListener"]} */
  addEventListener(type, listener, options) {
    this.#hasErrorListener ||= type === "error";
    super.addEventListener(type, listener, options);
  }

  /** @param {string} text */
  send(text) {
    let message;
    try {
      message = JSON.parse(text);
    } catch {
      return queueMicrotask(() => this.#deliver(replyTo(null, { error: { code: codes.parse, message: "Parse error: the message is not JSON" } })));
    }
    const isBatch = Array.isArray(message) && message.length > 0;
    const calls = isBatch ? message : [message];
    /** @type {(string | undefined)[]} */
    const replies = [];
    /** @type {(() => void)[]} */
    const afterwards = [];
    let left = calls.length;
    calls.forEach((/** @type {any} */ call, /** @type {number} */ i) => {
      this.#call(call, afterwards, (reply, replyText) => {
        if (call?.id !== undefined || typeof call?.method !== "string") replies[i] = replyTo(call?.id ?? null, reply, replyText);
        if (--left > 0) return;
        const due = replies.filter(Boolean);
        if (afterwards.length > 0) this.#releaseLater(afterwards);
        if (due.length > 0) this.#deliver(isBatch ? `[${due.join(",")}]` : due.join(""));
      });
    });
  }

  close(code = 1000, reason = "") {
    if (this.readyState === ResumingSocket.CLOSED) return;
    this.readyState = ResumingSocket.CLOSED;
    this.#session.close();
    this.#subscriptions.clear();
    queueMicrotask(() => this.#emit("close", { code, reason, wasClean: true }));
  }

  /**
   * Lets first events go, but not before the chain's id: ethers 6 crashes on a log without it.
   * @param {(() => void)[]} releases
   */
  #releaseLater(releases) {
    setTimeout(() => {
      if (this.#chainIdCalls > 0) this.#releaseLater(releases);
      else releases.forEach((release) => release());
    }, firstEventDelay);
  }

  /**
   * @param {any} call
   * @param {(() => void)[]} afterwards Takes what must wait until the reply is out.
   * @param {Answer} answer
   */
  #call(call, afterwards, answer) {
    const params = Array.isArray(call?.params) ? call.params : [];
    const later = (/** @type {Parameters<Answer>[0]} */ reply) => queueMicrotask(() => answer(reply));
    const known = this.#subscriptions.get(params[0]);
    if (typeof call?.method !== "string") {
      later({ error: { code: codes.invalidRequest, message: "Invalid request: want an object with a method" } });
    } else if (call.method === "eth_subscribe") {
      this.#subscribe([params], afterwards, ({ result, error }) => answer(error ? { error } : { result: result[0] }));
    } else if (call.method === "relay_subscribe" && params.length > 0 && params.every(Array.isArray)) {
      this.#subscribe(params, afterwards, answer);
    } else if (call.method === "relay_follow") {
      later({ error: { code: codes.noSuchMethod, message: "This socket resumes by itself: call eth_subscribe" } });
    } else if (call.method === "eth_unsubscribe" && known) {
      this.#subscriptions.delete(params[0]);
      known.stream.end();
      later({ result: true });
    } else if (call.method === "relay_subscriptionStatus" && known) {
      // While it is being resumed it has no id, and may well have some history to get.
      const resuming = { result: { replaying: true, progress: 0 } };
      this.#session.call(call.method, [known.stream.id ?? params[0]], (reply) => answer(reply.error ? resuming : reply));
    } else if (call.method === "eth_chainId") {
      this.#chainIdCalls++;
      this.#session.call(call.method, call.params, (reply, text) => {
        answer(reply, text);
        setTimeout(() => this.#chainIdCalls--); // once the library has taken it in
      });
    } else {
      this.#session.call(call.method, call.params, answer);
    }
  }

  /**
   * Makes some subscriptions, all or none.
   * @param {any[][]} orders
   * @param {(() => void)[]} afterwards
   * @param {Answer} answer
   */
  #subscribe(orders, afterwards, answer) {
    /** @type {string[]} */
    const ids = [];
    let left = orders.length;
    const subscriptions = orders.map(([type, params], i) => {
      /** @param {() => void} act */
      const inOrder = (act) => {
        if (subscription.held) subscription.held.push(act);
        else if (this.#subscriptions.has(ids[i])) act();
      };
      /** @type {Subscription} */
      const subscription = {
        held: [],
        stream: this.#session.follow(type, params, {
          began: (id) => {
            ids[i] = id;
            this.#subscriptions.set(id, subscription);
            if (--left === 0) answer({ result: ids });
          },
          event: (_, text) => inOrder(() => this.#deliver(text)),
          complete: () => {}, // it stays silent, as one of eth_subscribe does
          failed: (error) => {
            if (left === 0) return inOrder(() => this.#lose(ids[i], error));
            for (const other of subscriptions) other.stream.end();
            for (const id of ids) this.#subscriptions.delete(id);
            answer({ error });
          },
        }),
      };
      afterwards.push(() => {
        const held = subscription.held ?? [];
        subscription.held = undefined;
        held.forEach(inOrder);
      });
      return subscription;
    });
  }

  /**
   * Tells of a subscription that cannot be resumed: as the relay would, which libraries ignore, and as an error.
   * @param {string} id
   * @param {Failure} failure
   */
  #lose(id, failure) {
    const error = { ...failure, data: { ...failure.data, subscription: id } };
    this.#deliver(replyTo(null, { error }));
    this.#raise(error);
  }

  /** @param {Failure} failure */
  #raise(failure) {
    const error = new RelayError(failure);
    if (this.onerror || this.#hasErrorListener) this.#emit("error", { error, message: error.message });
    else throwLater(error);
  }

  /** @param {string} data */
  #deliver(data) {
    if (this.readyState !== ResumingSocket.CLOSED) this.#emit("message", { data });
  }

  /**
   * @param {"open" | "message" | "error" | "close"} type
   * @param {object} fields
   */
  #emit(type, fields = {}) {
    const event = Object.assign(new Event(type), fields);
    try {
      this[/** @type {const} */ (`on${type}`)]?.(event);
    } catch (error) {
      throwLater(error); // as a socket does, which goes on
    }
    this.dispatchEvent(event);
  }
}

/** @param {unknown} error */
function throwLater(error) {
  queueMicrotask(() => {
    throw error;
  });
}

/**
 * Returns a reply with its caller's id. The relay's text is kept where there is one, and so is every digit of it.
 * @param {unknown} id
 * @param {Parameters<Answer>[0]} reply
 * @param {string} [text]
 */
function replyTo(id, reply, text) {
  const head = (/** @type {unknown} */ id) => `{"jsonrpc":"2.0","id":${JSON.stringify(id)},`;
  if (text?.startsWith(head(reply.id))) return head(id) + text.slice(head(reply.id).length);
  return JSON.stringify({ jsonrpc: "2.0", ...reply, id });
}
