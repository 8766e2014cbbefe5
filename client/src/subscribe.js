import { RelayError } from "./errors.js";
import { Session } from "./session.js";

/** @import { SubscribeOptions, Urls } from "../types/index.js" */

/** With this much unread, in results or in characters, the relay is told to stop. It goes on at half of that. */
const maxUnread = 2000;
const maxUnreadSize = 8 << 20;

/**
 * @param {Urls} urls
 * @param {string} type
 * @param {Record<string, unknown>} params
 * @param {SubscribeOptions} options
 * @returns {AsyncGenerator<any, void, undefined>}
 */
export async function* subscribe(urls, type, params = {}, { signal, ...options } = {}) {
  signal?.throwIfAborted();
  /** @type {{result: any, size: number}[]} */
  const unread = [];
  let unreadSize = 0;
  /** @type {{error?: Error} | undefined} */
  let ending;
  let wake = () => {};

  /** @param {Error} [error] */
  const end = (error) => {
    ending = { error };
    session.close();
    wake();
  };
  const session = new Session(urls, options);
  const stream = session.follow(type, params, {
    began: () => {},
    event: ({ result, cursor }, text) => {
      if (cursor) result.cursor = cursor;
      unread.push({ result, size: text.length });
      unreadSize += text.length;
      // A browser's socket cannot be left unread. So the stream stops, and resumes from its cursor.
      if (unread.length >= maxUnread || unreadSize >= maxUnreadSize) stream.pause();
      wake();
    },
    complete: () => end(),
    failed: (failure) => end(new RelayError(failure)),
  });
  const abort = () => end();
  signal?.addEventListener("abort", abort);

  try {
    for (;;) {
      signal?.throwIfAborted();
      const next = unread.shift();
      if (next) {
        unreadSize -= next.size;
        if (unread.length <= maxUnread / 2 && unreadSize <= maxUnreadSize / 2) stream.resume();
        yield next.result;
      } else if (ending?.error) {
        throw ending.error;
      } else if (ending) {
        return;
      } else {
        await new Promise((resolve) => (wake = () => resolve(undefined)));
      }
    }
  } finally {
    signal?.removeEventListener("abort", abort);
    session.close();
  }
}
