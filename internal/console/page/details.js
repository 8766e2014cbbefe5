// Cells that list what is inside an event: its arguments, or what has changed.

import { arrow, scalar } from "./cells.js";
import { element } from "./dom.js";
import { leaves } from "./json.js";

/** @typedef {import("./cells.js").Cell} Cell */
/** @typedef {[name: string, ...values: unknown[]]} Detail has one value, or an old and a new one */

const maxDetails = 6;

/** @param {string} text */
const note = (text) => element("span", { class: "faint" }, text);

/** @param {Detail[]} details */
function list(details) {
  const shown = details.slice(0, maxDetails).map(([name, ...values]) =>
    element("span", {}, note(name), " ", ...values.flatMap((value, i) => (i ? [arrow(), scalar(value)] : [scalar(value)]))));
  if (details.length > maxDetails) shown.push(note(`and ${details.length - maxDetails} more`));
  return element("div", { class: "details" }, ...shown.flatMap((each, i) => (i ? [" ", each] : [each])));
}

/**
 * @param {object} args of a decoded log
 * @returns {Cell}
 */
export const argumentsOf = (args) => list(Object.keys(args).length ? [...leaves(args)] : []);

/**
 * @param {{event: string, state?: unknown, previousState?: unknown, relation?: {name: string, id: unknown}}} result of a resource
 * @returns {Cell}
 */
export function changeOf({ event, state, previousState, relation }) {
  /** @type {Detail[]} */
  const member = relation ? [[relation.name, relation.id]] : [];
  if (event === "CONNECT" || event === "DISCONNECT") return list(member); // the others in its list have only moved
  if (state == null) return note({ SNAPSHOT: "Does not exist", DELETE: "No longer exists" }[event] ?? "No state was given");
  return list([...member, ...(previousState == null ? leaves(state) : differences(previousState, state))]);
}

/**
 * @param {unknown} previousState
 * @param {unknown} state
 * @returns {Detail[]}
 */
function differences(previousState, state) {
  const [before, after] = [leaves(previousState), leaves(state)];
  return [...new Set([...after.keys(), ...before.keys()])]
    .filter((path) => JSON.stringify(before.get(path)) !== JSON.stringify(after.get(path)))
    .map((path) => [path, before.get(path), after.get(path)]);
}
