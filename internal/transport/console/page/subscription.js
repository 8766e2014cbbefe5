// One subscription, on a socket of its own.

import { parseFrame } from "./json.js";

/** The ids of the calls. */
const subscribeId = 1;
const statusId = 2;

const statusInterval = 1000;

/**
 * @typedef {object} Listener
 * @property {(progress: number) => void} onReplay from 0 to 1
 * @property {() => void} onLive
 * @property {(event: unknown) => void} onEvent
 * @property {(error: {code: number, message: string}, frame: string) => void} onError the relay refused or ended it
 * @property {(code: number, reason: string) => void} onClose the socket closed with no error before it
 * @property {() => void} onUnreachable the socket never opened
 */

/**
 * After an error, a close or a call of the returned function, the listener hears
 * nothing more. It does not reconnect, since that would hide a gap in the events.
 * @param {string} url
 * @param {any[]} params of eth_subscribe
 * @param {Listener} listener
 * @returns {() => void} ends the subscription
 */
export function subscribe(url, params, listener) {
  /** @type {WebSocket} */
  let socket;
  try {
    socket = new WebSocket(url);
  } catch {
    listener.onUnreachable(); // as when a page on HTTPS asks for ws://
    return () => {};
  }
  let subscription = "";
  let timer = 0;
  /** @type {(id: number, method: string, params: unknown[]) => void} */
  const call = (id, method, params) => socket.send(JSON.stringify({ jsonrpc: "2.0", id, method, params }));
  const askStatus = () => call(statusId, "relay_subscriptionStatus", [subscription]);
  const stop = () => {
    clearTimeout(timer);
    socket.onmessage = socket.onclose = null;
    socket.close(1000);
  };
  socket.onclose = () => listener.onUnreachable();
  socket.onopen = () => {
    socket.onclose = ({ code, reason }) => {
      stop();
      listener.onClose(code, reason);
    };
    call(subscribeId, "eth_subscribe", params);
  };
  socket.onmessage = ({ data }) => {
    const frame = parseFrame(data);
    if (frame.id === statusId) {
      if (frame.result?.replaying === false) return listener.onLive();
      // Progress is only for show, so a refusal, such as a rate limit's, ends nothing.
      if (frame.result) listener.onReplay(JSON.parse(data).result.progress);
      timer = setTimeout(askStatus, statusInterval);
    } else if (frame.error) {
      stop();
      listener.onError(frame.error, data);
    } else if (frame.method === "eth_subscription") {
      // A result is one event, or a list of them.
      for (const event of [frame.params.result].flat()) listener.onEvent(event);
    } else if (frame.id === subscribeId && params[1]?.fromBlock) {
      subscription = frame.result;
      listener.onReplay(0);
      askStatus();
    } else if (frame.id === subscribeId) {
      listener.onLive();
    }
  };
  return stop;
}
