// Reads the relay's metrics.

const timeout = 5000;

/**
 * @typedef {object} Scrape
 * @property {number} at in seconds, on a clock that never goes back
 * @property {(name: string) => number} sum of a metric's series
 * @property {(name: string, label: string) => string} label of a metric's first series
 */

/** @returns {Promise<Scrape>} */
export async function scrape() {
  const answer = await fetch("metrics", { cache: "no-store", signal: AbortSignal.timeout(timeout) });
  if (!answer.ok) throw new Error(`metrics: status ${answer.status}`);
  const lines = (await answer.text()).split("\n");

  /** @param {string} name */
  const series = (name) => lines.filter((line) => line.startsWith(`${name} `) || line.startsWith(`${name}{`));
  return {
    at: performance.now() / 1000,
    sum: (name) => series(name).reduce((sum, line) => sum + Number(line.slice(line.lastIndexOf(" "))), 0),
    label: (name, label) => series(name)[0]?.match(`[{,]${label}="((?:[^"\\\\]|\\\\.)*)"`)?.[1] ?? "",
  };
}
