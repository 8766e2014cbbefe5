// The simulated chain that console_test.go serves.

import { setting } from "./browser.js";

export const token = `0x${"a".repeat(40)}`;
export const otherToken = `0x${"b".repeat(40)}`;
export const alice = "0xa11ce00000000000000000000000000000000001";
export const bob = "0xb0b0000000000000000000000000000000000002";
export const approvalTopic = "0x8c5be1e5ebec7d5bd14f71427d1e84f3dd0314c0f7b2291e5b200ac8c7c3b925";
const transferTopic = "0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef";

/** @param {string | number | bigint} value */
export const word = (value) => `0x${BigInt(value).toString(16).padStart(64, "0")}`;

/** @param {number | bigint} amount */
export function transfer(amount, { address = token, to = bob } = {}) {
  return { address, topics: [transferTopic, word(alice), word(to)], data: word(amount) };
}

/**
 * @param {...object} txs each a simnet.Tx
 * @returns {Promise<{Number: number, Hash: string, Txs: {Hash: string}[]}>}
 */
export async function mine(...txs) {
  const answer = await fetch(`${setting("CONTROL")}/mine`, { method: "POST", body: JSON.stringify(txs) });
  return answer.json();
}

/** @param {...object} logs each a simnet.Log */
export const mineLogs = (...logs) => mine({ logs });

/**
 * @param {string} topic
 * @param {string | Uint8Array} data
 * @param {object} [chunk] a simnet.Chunk
 */
export const submit = (topic, data, chunk) => ({ message: { topic, data: Buffer.from(data).toString("base64"), chunk } });

/** @type {(from: string, to: string, amount: number, token?: string) => object} */
export const pay = (from, to, amount, token) => ({ from, credits: [{ token, account: from, amount: -amount }, { token, account: to, amount }] });

/** @param {{id: string, balance: string, token?: string, held?: number, deleted?: boolean}} state */
export async function setAccount(state) {
  await fetch(`${setting("CONTROL")}/account`, { method: "POST", body: JSON.stringify(state) });
}
