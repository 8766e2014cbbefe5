/** @typedef {{code: number, message: string, data?: any}} Failure An error as JSON-RPC has it. */

/** The relay's error codes that a client must tell apart. */
export const codes = {
  parse: -32700,
  invalidRequest: -32600,
  noSuchMethod: -32601,
  internal: -32603,
  unauthorized: -32001,
  rateLimited: -32005,
  noAnswer: -32020,
  limitReached: -32608,
  unknownSubscription: -32609,
  aborted: -32611,
};

export class RelayError extends Error {
  /** @param {Failure} failure */
  constructor({ code, message, data }) {
    super(data?.reason ? `${message}: ${data.reason}` : message);
    this.name = "RelayError";
    this.code = code;
    this.data = data;
  }
}

/**
 * Returns the failure of a stream that cannot go on.
 * @param {string} reason
 * @returns {Failure}
 */
export function aborted(reason) {
  return { code: codes.aborted, message: "Subscription aborted", data: { reason } };
}
