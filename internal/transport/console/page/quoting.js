// Values, as a snippet has to spell them.

/** @param {unknown} value */
export const literal = (value) => JSON.stringify(value, null, 2);

/**
 * Quotes text as one word of a POSIX shell, unless it is plainly one.
 * @param {string} text
 */
export const shellWord = (text) => (/^[\w:/.-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`);
