// One subscription, on a socket of its own.

/**
 * @typedef {object} Listener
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
 * @param {unknown[]} params of eth_subscribe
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
  const stop = () => {
    socket.onmessage = socket.onclose = null;
    socket.close(1000);
  };
  socket.onclose = () => listener.onUnreachable();
  socket.onopen = () => {
    socket.onclose = ({ code, reason }) => listener.onClose(code, reason);
    socket.send(JSON.stringify({ jsonrpc: "2.0", id: 1, method: "eth_subscribe", params }));
  };
  socket.onmessage = ({ data }) => {
    const frame = JSON.parse(data);
    if (frame.error) {
      stop();
      listener.onError(frame.error, data);
    } else if (frame.method === "eth_subscription") {
      // A result is one event, or a list of them.
      for (const event of [frame.params.result].flat()) listener.onEvent(event);
    } else if (frame.id === 1) {
      listener.onLive();
    }
  };
  return stop;
}
