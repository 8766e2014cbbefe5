// Starts COUNT listeners at once with ethers 6, each for the transfers to one
// account, and prints what each hears. Account n has the address n.
//
//     node ethers6-many.js URL TOKEN COUNT
import { Contract, JsonRpcProvider, WebSocketProvider, toBeHex } from "ethers";

const [url, address, count] = process.argv.slice(2);
const provider = url.startsWith("ws") ? new WebSocketProvider(url) : new JsonRpcProvider(url);
const abi = ["event Transfer(address indexed from, address indexed to, uint256 value)"];
const token = new Contract(address, abi, provider);

for (let n = 1; n <= Number(count); n++) {
  token.on(token.filters.Transfer(null, toBeHex(n, 20)), ({ args }) => console.log(`listener ${n} heard ${args.value}`));
}
