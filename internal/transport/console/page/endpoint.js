// Finds the relay's WebSocket port.

/**
 * @typedef {object} Endpoint
 * @property {string} url
 * @property {string} advice on what to check if it cannot be reached
 * @property {boolean} sse whether the port serves it too
 * @property {boolean} graphql likewise
 */

/** @returns {Promise<Endpoint | undefined>} nothing if the relay takes no sockets */
export async function findEndpoint() {
  /** @type {{socket: {scheme: string, port: number, checksOrigin: boolean, sse: boolean, graphql: boolean} | null}} */
  const { socket } = await (await fetch("console/config.json")).json();
  if (!socket) return undefined;

  const advice = [
    socket.checksOrigin && `WS_ALLOWED_ORIGINS is set, so it must include ${location.origin}.`,
    socket.scheme === "wss" && `This browser must trust the relay's certificate for ${location.hostname}.`,
    socket.scheme === "ws" && location.protocol === "https:" && "A page on HTTPS needs a relay with TLS_CERT_FILE.",
    `Check that the relay is running, and that this browser can reach port ${socket.port}.`,
  ];
  const { scheme, port, sse, graphql } = socket;
  return { url: `${scheme}://${location.hostname}:${port}`, advice: advice.filter(Boolean).join(" "), sse, graphql };
}
