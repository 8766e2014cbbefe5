// How a value reads in a table cell.

import { element } from "./dom.js";

/** @typedef {Node | string} Cell */

/** What stands for a value that an event does not have. */
const absent = () => element("span", { class: "faint" }, "–");

/**
 * A whole number of any size, in hex or decimal.
 * @param {string | number | undefined} value
 * @returns {Cell}
 */
export function quantity(value) {
  return value === undefined ? absent() : BigInt(value).toLocaleString("en-US");
}

/**
 * An address, a hash or data, by its two ends.
 * @param {string | null | undefined} value
 * @returns {Cell}
 */
export function hex(value) {
  if (!value) return absent();
  return element("code", { title: value.slice(0, 200) }, value.length > 12 ? `${value.slice(0, 6)}…${value.slice(-4)}` : value);
}

/**
 * A Unix time, on the reader's clock.
 * @param {string | undefined} seconds
 * @returns {Cell}
 */
export function time(seconds) {
  if (seconds === undefined) return absent();
  const date = new Date(Number(seconds) * 1000);
  return element("span", { class: "faint", title: date.toString() }, date.toTimeString().slice(0, 8));
}

/**
 * @param {string} text
 * @param {"good" | "bad" | "accent" | "plain"} tone
 * @returns {Cell}
 */
export function tag(text, tone) {
  return element("span", { class: `tag ${tone}`, title: text }, text);
}

/**
 * Two parties, as "from → to".
 * @param {string} from
 * @param {string | null} to
 * @returns {Cell}
 */
export function parties(from, to) {
  return element("span", {}, hex(from), element("span", { class: "faint" }, " → "), hex(to));
}
