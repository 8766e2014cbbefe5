// Colours the strings in JSON and in snippets.

import { element } from "./dom.js";

const quoted = /((?<![/')^])"[^"\\\n]*(?:\\.[^"\\\n]*)*")/; // not a quote inside a snippet's pattern, or between single ones

/**
 * Returns code in pieces, with each string that is not a key set apart.
 * @param {string} code
 * @returns {DocumentFragment}
 */
export function highlight(code) {
  const fragment = document.createDocumentFragment();
  code.split(quoted).forEach((piece, i, pieces) => {
    const isValue = i % 2 === 1 && !pieces[i + 1].startsWith(":");
    fragment.append(isValue ? element("span", { class: "string" }, piece) : piece);
  });
  return fragment;
}
