/** One relay, or several of one network, which are tried in turn. */
export type Urls = string | URL | readonly (string | URL)[];

export interface Options {
  /** The class of sockets. Node 20 has none of its own: pass that of the package `ws`. */
  WebSocket?: new (url: string) => any;

  /** A user's token. A function is called for each connection, and before its token expires. */
  token?: string | (() => string | Promise<string>);

  /** In milliseconds, 5,000 by default. A link that is silent for one or two is probed, and given up two later. */
  heartbeat?: number;

  /** Is told why a connection or a subscription is being made again. Nothing has been lost. */
  onRetry?: (cause: Error) => void;
}

/** An error of the relay's, or a stream that cannot go on. */
export class RelayError extends Error {
  constructor(error: { code: number; message: string; data?: any });
  code: number;
  data?: any;
}

/**
 * Looks like one WebSocket that never drops. It reconnects, subscribes again after the last
 * event, and keeps the ids that its user has seen.
 *
 * A subscription that cannot be resumed gives an `error` event, whose `error` is a
 * {@link RelayError}. If nothing listens for that, it is thrown as an uncaught exception.
 */
export class ResumingSocket extends EventTarget {
  constructor(urls: Urls, options?: Options);

  static readonly CONNECTING: 0;
  static readonly OPEN: 1;
  static readonly CLOSING: 2;
  static readonly CLOSED: 3;

  /** OPEN until `close`, since calls wait for a connection. The `open` event comes with the first one. */
  readonly readyState: number;

  onopen: ((...args: any[]) => any) | null;
  onmessage: ((...args: any[]) => any) | null;
  onerror: ((...args: any[]) => any) | null;
  onclose: ((...args: any[]) => any) | null;

  /** Sends a JSON-RPC call, or a batch of them. */
  send(text: string): void;
  close(code?: number, reason?: string): void;
}

export interface SubscribeOptions extends Options {
  /** Ends the loop, which throws the signal's reason. */
  signal?: AbortSignal;
}

/**
 * Yields each result of a subscription, on a connection of its own, until `toBlock`. It
 * throws a {@link RelayError} if the subscription is refused, or cannot be resumed.
 *
 * A result of the chain has a `cursor`. Save it, and pass it as the param `after`.
 */
export function subscribe<Result = Record<string, any>>(
  urls: Urls,
  type: string,
  params?: Record<string, unknown>,
  options?: SubscribeOptions,
): AsyncGenerator<Result & { cursor?: string }, void, undefined>;
