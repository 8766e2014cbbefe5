// Listens to a token's transfers with ethers 6, as a dapp would, and prints a
// line for each. After COUNT of them it unsubscribes, and it exits when its
// input ends.
//
//     node ethers6.js URL TOKEN COUNT
import { once } from "node:events";
import { Contract, WebSocketProvider } from "ethers";

const [url, address, count] = process.argv.slice(2);
const provider = new WebSocketProvider(url);
const abi = ["event Transfer(address indexed from, address indexed to, uint256 value)"];
const token = new Contract(address, abi, provider);

let left = Number(count);

/**
 * @param {string} from
 * @param {string} to
 * @param {bigint} value
 * @param {import("ethers").ContractEventPayload} event
 */
async function onTransfer(from, to, value, { log }) {
  console.log(`${from} ${to} ${value} ${log.blockNumber} ${log.index} ${log.transactionHash}`.toLowerCase());
  if (--left === 0) await token.off("Transfer", onTransfer);
}

await token.on("Transfer", onTransfer);
console.log(`chain ${(await provider.getNetwork()).chainId}`);

await once(process.stdin.resume(), "end");
await provider.destroy();
