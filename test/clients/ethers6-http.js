// Over HTTP with ethers 6: reads blocks 1 to 10 at once, then listens to a token.
//
//     node ethers6-http.js URL TOKEN
import { Contract, JsonRpcProvider } from "ethers";

const [url, address] = process.argv.slice(2);
const provider = new JsonRpcProvider(url);

const blocks = await Promise.all(Array.from({ length: 10 }, (_, i) => provider.getBlock(i + 1)));
for (const block of blocks) console.log(`block ${block?.hash}`);

const abi = ["event Transfer(address indexed from, address indexed to, uint256 value)"];
await new Contract(address, abi, provider).on("Transfer", (_from, _to, value) => console.log(`transfer of ${value}`));
