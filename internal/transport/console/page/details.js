// Cells that list what is inside an event: its arguments, or what has changed.

import { arrow, scalar } from "./cells.js";
import { element } from "./dom.js";
import { partsOf } from "./json.js";

/** @typedef {import("./cells.js").Cell} Cell */
/** @typedef {[name: string, ...values: unknown[]]} Detail has one value, or an old and a new one */

const maxDetails = 6;
const maxText = 200;

/** @param {string} text */
const note = (text) => element("span", { class: "faint" }, text);

/** @param {Detail[]} details */
function list(details) {
  const shown = details.slice(0, maxDetails).map(([name, ...values]) =>
    element("span", {}, note(name), " ", ...values.flatMap((value, i) => (i ? [arrow(), scalar(value)] : [scalar(value)]))));
  if (details.length > maxDetails) shown.push(note(`and ${details.length - maxDetails} more`));
  return element("div", { class: "details" }, ...shown.flatMap((each, i) => (i ? [" ", each] : [each])));
}

/** @type {(a: unknown, b: unknown) => boolean} */
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/** @type {(path: string, name: string) => string} */
const join = (path, name) => (path ? `${path}.${name}` : name);

/**
 * Lists the values in a tree by their dotted paths, as `where` names them.
 * @param {unknown} tree
 * @returns {Detail[]}
 */
function contents(tree, path = "") {
  const parts = partsOf(tree);
  return parts.length ? parts.flatMap(([name, part]) => contents(part, join(path, name))) : [[path, tree]];
}

/**
 * @param {unknown} before
 * @param {unknown} after
 * @returns {Detail[]}
 */
function differences(before, after, path = "") {
  if (Array.isArray(before) && Array.isArray(after) && before.length !== after.length) {
    return [[`${path} (items)`, before.length, after.length]]; // item by item, all after a gap would differ
  }
  const [old, current] = [new Map(partsOf(before)), new Map(partsOf(after))];
  if (!old.size || !current.size) return same(before, after) ? [] : [[path, before, after]];
  return [...new Set([...current.keys(), ...old.keys()])].flatMap((name) => differences(old.get(name), current.get(name), join(path, name)));
}

/**
 * Returns the first item of any list in a tree that has all of some fields.
 * @param {unknown} tree
 * @param {[string, unknown][]} fields
 * @returns {unknown}
 */
function itemWith(tree, fields) {
  for (const [, part] of partsOf(tree)) {
    const has = new Map(partsOf(part));
    const found = Array.isArray(tree) && fields.every(([name, value]) => same(has.get(name), value)) ? part : itemWith(part, fields);
    if (found) return found;
  }
  return undefined;
}

/**
 * A result has a member's new properties alone, so the old ones are looked up in its previous state.
 * @param {{id: unknown, properties?: unknown}} member
 * @param {unknown} previousState
 */
function memberDifferences({ id, properties }, previousState) {
  const identity = partsOf(properties).filter(([, value]) => same(value, id));
  const before = identity.length > 0 && itemWith(previousState, identity);
  return before ? differences(before, properties) : [];
}

/**
 * @param {object} args of a decoded log
 * @returns {Cell}
 */
export const argumentsOf = (args) => list(partsOf(args).flatMap(([name, value]) => contents(value, name)));

/**
 * @param {{message: string, text?: string, json?: unknown}} result of a topic
 * @returns {Cell}
 */
export function messageOf({ message, text, json }) {
  if (partsOf(json).length) return list(contents(json));
  if (text == null) return note(`${atob(message).length} bytes`);
  return element("div", { class: "details" }, text.length > maxText ? `${text.slice(0, maxText)}…` : text);
}

/**
 * Tokens come first, since fees give every transaction some HBAR to show.
 * @param {object} transaction
 * @param {{account: string, amount: string}[]} transaction.transfers
 * @param {{tokenId: string, account: string, amount: string}[]} transaction.tokenTransfers
 * @param {{tokenId: string, serialNumber: unknown, sender: string | null, receiver: string | null}[]} transaction.nftTransfers
 * @returns {Cell}
 */
export function transfersOf({ transfers, tokenTransfers, nftTransfers }) {
  /** @type {(...detail: Detail) => Detail} */
  const detail = (...parts) => parts;
  return list([
    ...nftTransfers.map((nft) => detail(`${nft.tokenId} #${nft.serialNumber}`, nft.sender ?? undefined, nft.receiver ?? undefined)),
    ...tokenTransfers.map(({ tokenId, account, amount }) => detail(`${account} in ${tokenId}`, amount)),
    ...transfers.map(({ account, amount }) => detail(account, amount)),
  ]);
}

/**
 * @param {{event: string, state?: unknown, previousState?: unknown, relation?: {name: string, id: unknown}}} result of a resource
 * @returns {Cell}
 */
export function changeOf({ event, state, previousState, relation }) {
  if (relation) return list([[relation.name, relation.id], ...memberDifferences(relation, previousState)]);
  if (state == null) return note({ SNAPSHOT: "Does not exist", DELETE: "No longer exists" }[event] ?? "No state was given");
  if (previousState != null) return list(differences(previousState, state));
  return list(contents(state).filter(([, value]) => value !== null && value !== ""));
}
