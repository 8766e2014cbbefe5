// Reads the two events that ERC-20 and ERC-721 tokens share.

export const transferTopic = "0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef";
export const approvalTopic = "0x8c5be1e5ebec7d5bd14f71427d1e84f3dd0314c0f7b2291e5b200ac8c7c3b925";

const names = new Map([[transferTopic, "Transfer"], [approvalTopic, "Approval"]]);
const wordLength = 2 + 64;

/**
 * Any contract can emit these topics with any data, so a log must also have the event's shape.
 * @param {{topics: string[], data: string}} log
 * @returns {{name: string, from: string, to: string, value: string} | undefined} value is an amount, or an NFT's id
 */
export function tokenEvent({ topics, data }) {
  const [signature, from, to, value = data] = topics;
  const name = names.get(signature);
  if (!name || !to || value.length !== wordLength) return undefined;
  return { name, from: `0x${from.slice(-40)}`, to: `0x${to.slice(-40)}`, value };
}
