// Turns what was typed into a filter. Nothing is checked here: the relay judges
// a filter, and the page shows its answer.

/**
 * @typedef {object} Field
 * @property {string} key in the filter; "topics.1" is a position in the list "topics"
 * @property {string} label
 * @property {keyof typeof kinds} kind
 * @property {string} [placeholder]
 * @property {string[]} [options] offered in place of free text
 * @property {boolean} [short] a third of the form's width
 */

/** @param {string} text */
const words = (text) => text.split(/[\s,]+/).filter(Boolean);

/** The value of each kind of field, from text that is not empty. */
const kinds = {
  flag: () => true,
  list: words,
  oneOrMore: (/** @type {string} */ text) => (words(text).length === 1 ? words(text)[0] : words(text)),
};

/**
 * @param {Field[]} fields
 * @param {FormData} entered
 * @returns {import("./types.js").Filter}
 */
export function readFilter(fields, entered) {
  /** @type {Record<string, any>} */
  const filter = {};
  for (const { key, kind } of fields) {
    const text = String(entered.get(key) ?? "").trim();
    if (!text) continue;
    const [name, position] = key.split(".");
    if (position === undefined) {
      filter[name] = kinds[kind](text);
    } else {
      (filter[name] ??= [])[Number(position)] = kinds[kind](text); // a position left out is null in JSON
    }
  }
  return filter;
}
