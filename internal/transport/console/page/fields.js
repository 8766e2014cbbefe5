// Turns what was typed into a filter. The relay judges a filter, and the page
// shows its answer; all that can fail here is text that should be JSON.

import { parseCondition } from "./json.js";

/**
 * @typedef {object} Field
 * @property {string} key in the filter; "topics.1" is a position in the list "topics"
 * @property {string} label
 * @property {keyof typeof kinds} kind
 * @property {string} [placeholder]
 * @property {string[]} [options] offered in place of free text
 * @property {string[]} [suggestions] offered beside free text
 * @property {boolean} [long] it grows to show all of its text
 * @property {"quarter" | "third" | "two-thirds"} [width] if not the form's
 */

/** @param {string} text */
const words = (text) => text.split(/[\s,]+/).filter(Boolean);

/** @param {string[]} items */
const oneOrMore = (items) => (items.length === 1 ? items[0] : items);

/**
 * Splits text at the commas, semicolons and line ends that are outside parentheses.
 * @param {string} text
 */
function signatures(text) {
  const found = [""];
  let depth = 0;
  for (const character of text) {
    depth += Number(character === "(") - Number(character === ")");
    if (depth === 0 && ",;\n".includes(character)) found.push("");
    else found[found.length - 1] += character;
  }
  return found.map((signature) => signature.trim()).filter(Boolean);
}

/** The value of each kind of field, from text that is not empty. */
const kinds = {
  flag: () => true,
  unless: () => false, // a flag that turns a param off
  list: words,
  count: (/** @type {string} */ text) => (/^\d{1,15}$/.test(text) ? Number(text) : text),
  text: String,
  oneOrMore: (/** @type {string} */ text) => oneOrMore(words(text)),
  signatures: (/** @type {string} */ text) => oneOrMore(signatures(text)),
  condition: parseCondition,
};

/**
 * @param {Field[]} fields
 * @param {FormData} entered
 * @returns {{filter: import("./types.js").Filter, mistakes: Map<string, string>}} a field with a mistake is left as text
 */
export function readFilter(fields, entered) {
  /** @type {Record<string, any>} */
  const filter = {};
  const mistakes = new Map();
  for (const { key, kind } of fields) {
    const text = String(entered.get(key) ?? "").trim();
    if (!text) continue;
    /** @type {unknown} */
    let value = text;
    try {
      value = kinds[kind](text);
    } catch (error) {
      mistakes.set(key, /** @type {Error} */ (error).message);
    }
    const [name, position] = key.split(".");
    if (position === undefined) {
      filter[name] = value;
    } else {
      (filter[name] ??= [])[Number(position)] = value; // a position left out is null in JSON
    }
  }
  return { filter, mistakes };
}
