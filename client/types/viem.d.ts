import type { WebSocketTransport } from "viem";
import type { Options, Urls } from "./index.js";

/**
 * A transport for viem, in place of `webSocket`, whose watchers miss nothing.
 *
 * A subscription that cannot be resumed calls its watcher's `onError`, and the one given
 * here. Without the latter it is written to the console too, since a watcher may have none.
 * `(await client.transport.getRpcClient()).close()` ends the connection.
 */
export function resumingWebSocket(urls: Urls, options?: Options & { onError?: (error: Error) => void }): WebSocketTransport;
