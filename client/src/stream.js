import { RelayError, aborted, codes } from "./errors.js";
import { backoff } from "./link.js";

/** @import { Failure } from "./errors.js" */
/** @import { Reply, Session } from "./session.js" */

/**
 * @typedef {object} Sink
 * @property {(id: string) => void} began Is called once, with the id that it keeps.
 * @property {(params: {result: any, cursor?: string}, text: string) => void} event The text is a notification with that id.
 * @property {() => void} complete
 * @property {(failure: Failure) => void} failed Before it began, that is the relay's refusal.
 */

/** The causes of an abort after which a resumed stream has lost nothing. A slow reader's has none. */
const passing = [undefined, "ttl", "outage", "token", "memory"];

/** How often in a row a resume may be refused for its token. */
const maxRefusals = 3;

/** How many heartbeats a resumed resource has to show that it gives snapshots. */
const snapshotBeats = 6;

const noSnapshot = aborted("published events may have been missed, and there is no snapshot to start again from");

/** One subscription, across any number of connections. */
export class Stream {
  #session;
  #type;
  #params;
  #sink;

  /** @type {string | undefined} The id that its user knows. */
  #name;
  /** @type {string | undefined} Its id on this connection. */
  #id;
  /** @type {string | undefined} */
  #cursor;
  /** @type {any} */
  #timer;
  #starting = false;
  #paused = false;
  #ended = false;
  #failures = 0;
  #refusals = 0;

  /** A resource has no cursor. It can start again only with a snapshot. */
  #resource = { hasSnapshots: true, isFresh: true, hasResumed: false, hasSpoken: false };
  /** @type {any} */
  #snapshotTimer;

  /**
   * @param {Session} session
   * @param {string} type
   * @param {any} params
   * @param {Sink} sink
   */
  constructor(session, type, params, sink) {
    this.#session = session;
    this.#type = type;
    this.#params = structuredClone(params); // as they are now
    this.#sink = sink;
    this.#resource.hasSnapshots = Boolean(params?.resourceId);
  }

  /** Its id on this connection, while it has one. */
  get id() {
    return this.#id;
  }

  /** Subscribes, unless it is or should not be. */
  start() {
    if (!this.#session.ready || this.#id || this.#starting || this.#paused || this.#ended) return;
    clearTimeout(this.#timer);
    this.#starting = true;
    const params = this.#cursor ? { ...this.#params, after: this.#cursor } : this.#params;
    this.#session.ask("relay_follow", [this.#type, params], (reply) => this.#started(reply));
  }

  /** @param {Reply} reply */
  #started({ result, error }) {
    this.#starting = false;
    if (error) return this.#refused(error);
    this.#id = /** @type {string} */ (result.subscription);
    this.#session.following.set(this.#id, this);
    this.#cursor ??= result.cursor ?? undefined;
    this.#refusals = 0;
    this.#resource.isFresh = true;
    if (this.#paused || this.#ended) return this.#leave();
    if (this.#resource.hasResumed && !this.#resource.hasSpoken) {
      // Silence is the only sign that its type has no snapshots, and the next event may never come.
      this.#snapshotTimer = setTimeout(() => this.fail(noSnapshot), snapshotBeats * this.#session.heartbeat);
    }
    // A stream of the chain without a cursor is about to be aborted, and has not begun.
    if (!this.#name && (this.#cursor || this.#type === "resource")) {
      this.#name = this.#id;
      this.#sink.began(this.#name);
    }
  }

  /** @param {Failure} error */
  #refused(error) {
    const resuming = this.#name !== undefined;
    const passes = [codes.noAnswer, codes.rateLimited].includes(error.code);
    if (this.#ended) return;
    if (passes || (resuming && [codes.limitReached, codes.internal].includes(error.code))) {
      this.#retry(error); // a dead connection keeps its slots for a while
    } else if (resuming && error.code === codes.noSuchMethod) {
      this.#session.reconnect(new RelayError(error)); // an older relay of a fleet that is being upgraded
    } else if (resuming && error.code === codes.unauthorized && this.#session.renews && ++this.#refusals < maxRefusals) {
      this.#session.reconnect(new RelayError(error));
    } else {
      this.fail(resuming ? aborted(`it cannot be resumed: ${error.message}`) : error);
    }
  }

  /** @param {Failure} cause */
  #retry(cause) {
    this.#timer = setTimeout(() => this.start(), backoff(this.#failures++));
    this.#session.retrying(new RelayError(cause));
  }

  /**
   * Takes a message about its id.
   * @param {any} message
   * @param {string} text
   */
  receive({ method, params, error }, text) {
    if (error) return this.#aborted(error);
    this.#failures = 0;
    this.#cursor = params.cursor ?? this.#cursor;
    if (method === "relay_checkpoint") {
      if (params.complete) this.#finish().complete();
    } else if (this.#followsOn(params.result)) {
      this.#sink.event(params, text.replace(params.subscription, /** @type {string} */ (this.#name)));
    }
  }

  /**
   * Fails a resource's stream that has started again without a snapshot.
   * @param {any} result
   */
  #followsOn(result) {
    const resource = this.#resource;
    if (this.#type !== "resource" || !resource.isFresh) return true;
    clearTimeout(this.#snapshotTimer);
    resource.isFresh = false;
    resource.hasSpoken = true;
    resource.hasSnapshots = result.event === "SNAPSHOT";
    return !resource.hasResumed || this.#mayResume();
  }

  /** Fails a stream that would skip events. */
  #mayResume() {
    if (this.#type !== "resource" || !this.#name) return true;
    this.#resource.hasResumed = true;
    if (!this.#resource.hasSnapshots) this.fail(noSnapshot);
    return this.#resource.hasSnapshots;
  }

  /** @param {Failure} error */
  #aborted(error) {
    this.#forgetId();
    const { cause } = error.data;
    if (!passing.includes(cause)) return this.fail(aborted(error.data.reason));
    if (!this.#mayResume()) return;
    if (cause === "ttl") this.#failures = 0;
    if (cause === "token" && this.#session.renews) this.#session.reconnect(new RelayError(error));
    else this.#retry(error);
  }

  /** Notes that its connection has gone. */
  interrupted() {
    this.#forgetId();
    this.#starting = false;
    this.#mayResume();
  }

  /** Has the relay send no more, until {@link resume}. */
  pause() {
    if (this.#paused) return;
    this.#paused = true;
    this.#leave();
    this.#mayResume();
  }

  resume() {
    if (!this.#paused) return;
    this.#paused = false;
    this.start();
  }

  /** Ends it, and tells its sink nothing. */
  end() {
    this.#ended = true;
    clearTimeout(this.#timer);
    this.#session.forget(this);
    this.#leave();
  }

  /** @param {Failure} failure */
  fail(failure) {
    if (!this.#ended) this.#finish().failed(failure);
  }

  #finish() {
    this.end();
    return this.#sink;
  }

  /** Unsubscribes. What is still on its way is dropped, until the relay has answered. */
  #leave() {
    const id = this.#id;
    const { following } = this.#session;
    this.#forgetId();
    if (!id) return;
    following.set(id, { receive() {} });
    this.#session.ask("eth_unsubscribe", [id], () => following.delete(id));
  }

  #forgetId() {
    clearTimeout(this.#snapshotTimer);
    if (this.#id) this.#session.following.delete(this.#id);
    this.#id = undefined;
  }
}
