import { RpcRequestError, createTransport } from "viem";
import { RelayError } from "./errors.js";
import { Session } from "./session.js";

/** @import { Options, Urls } from "../types/index.js" */

/**
 * @param {Urls} urls
 * @param {Options & {onError?: (error: Error) => void}} options
 * @returns {import("viem").WebSocketTransport}
 */
export function resumingWebSocket(urls, { onError: onAnyError = console.error, ...options } = {}) {
  /** @type {Session | undefined} */
  let shared;
  const session = () => (shared ??= new Session(urls, options, { failed: () => (shared = undefined) }));
  const close = () => {
    shared?.close();
    shared = undefined;
  };

  /** @param {{method: string, params?: unknown}} body */
  const request = (body) =>
    new Promise((resolve, reject) => {
      session().call(body.method, body.params, ({ result, error }) => {
        if (error) reject(new RpcRequestError({ body, error, url: String([urls].flat()[0]) }));
        else resolve(result);
      });
    });

  /** @param {{params: any[], onData: (data: any) => void, onError?: (error: Error) => void}} watcher */
  const subscribe = ({ params: [type, params], onData, onError }) =>
    new Promise((resolve, reject) => {
      /** @type {string | undefined} */
      let subscription;
      const unsubscribe = async () => {
        stream.end();
        return { jsonrpc: "2.0", id: 0, result: true };
      };
      const stream = session().follow(type, params, {
        began: (id) => {
          subscription = id;
          resolve({ subscriptionId: id, unsubscribe });
        },
        event: ({ result }) => queueMicrotask(() => onData({ subscription, result })), // which may throw
        complete: () => {},
        failed: (failure) => {
          const error = new RelayError(failure);
          queueMicrotask(() => onAnyError(error));
          if (subscription) queueMicrotask(() => onError?.(error));
          else reject(error);
        },
      });
    });

  const value = { subscribe, getRpcClient: async () => ({ close }) };
  return ({ retryCount }) =>
    /** @type {any} */ (
      createTransport({ key: "webSocket", name: "Resuming WebSocket", type: "webSocket", request: /** @type {any} */ (request), retryCount }, value)
    );
}
