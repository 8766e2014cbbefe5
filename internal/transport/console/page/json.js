// JSON whose numbers keep every digit, which JavaScript's do not past 2^53.

/** TypeScript does not know rawJSON yet, nor that a reviver is given the source. */
const json = /** @type {any} */ (JSON);

/**
 * @param {string} text
 * @param {(source: string) => unknown} keep returns what stands for a number that JavaScript would change
 */
function parse(text, keep) {
  return json.parse(text, (/** @type {string} */ _key, /** @type {unknown} */ value, { source = "" } = {}) =>
    typeof value === "number" && source && String(value) !== source ? keep(source) : value);
}

/**
 * Reads what the relay sent, so that JSON.stringify gives it back as it was.
 * @param {string} text
 */
export const parseFrame = (text) => parse(text, json.rawJSON);

/**
 * Reads a condition. There a decimal string means the same as a number, and any client can send one.
 * @param {string} text
 */
export const parseCondition = (text) => parse(text, decimal);

/**
 * Spells out a number's exponent, which the relay does not take in a string.
 * @param {string} source
 */
function decimal(source) {
  const [, sign, whole, fraction = "", exponent = "0"] = /^(-?)(\d+)(?:\.(\d+))?(?:e(.+))?$/i.exec(source) ?? [];
  if (Math.abs(Number(exponent)) > 1000) throw new RangeError(`the exponent of ${source} is too large`);
  const point = whole.length + Number(exponent);
  const digits = "0".repeat(Math.max(0, 1 - point)) + (whole + fraction).padEnd(point, "0");
  const cut = Math.max(1, point);
  return sign + [digits.slice(0, cut), digits.slice(cut)].filter(Boolean).join(".");
}

/**
 * Returns the members of an object or the items of a list, and nothing for any other value.
 * @param {any} value
 * @returns {[string, unknown][]}
 */
export const partsOf = (value) => (value && typeof value === "object" && !json.isRawJSON?.(value) ? Object.entries(value) : []);
