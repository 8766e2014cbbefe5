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
 * An id or other text, cut short if it is long.
 * @param {string} text
 * @returns {Cell}
 */
export function name(text) {
  if (/^0x[\da-f]*$/i.test(text)) return hex(text);
  return text.length > 40 ? element("span", { title: text.slice(0, 200) }, `${text.slice(0, 39)}…`) : text;
}

/**
 * A value of unknown meaning. A number keeps every digit.
 * @param {unknown} value
 * @returns {Cell}
 */
export function scalar(value) {
  if (value === undefined) return absent();
  const text = typeof value === "string" && value ? value : JSON.stringify(value);
  if (/^-?[1-9]\d{0,99}$/.test(text)) return quantity(text);
  return /^-?[\d.]+$/.test(text) ? text : name(text);
}

/**
 * A Unix time, on the reader's clock.
 * @param {string | number | undefined} seconds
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

export const arrow = () => element("span", { class: "faint" }, " → ");

/**
 * Two parties, as "from → to".
 * @param {string} from
 * @param {string | null} to
 * @returns {Cell}
 */
export function parties(from, to) {
  return element("span", {}, hex(from), arrow(), hex(to));
}
