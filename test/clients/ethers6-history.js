// Prints the blocks of all of a token's transfers, read with ethers 6.
//
//     node ethers6-history.js URL TOKEN
import { Contract, JsonRpcProvider } from "ethers";

const [url, address] = process.argv.slice(2);
const abi = ["event Transfer(address indexed from, address indexed to, uint256 value)"];
const transfers = await new Contract(address, abi, new JsonRpcProvider(url)).queryFilter("Transfer");
console.log("blocks", ...transfers.map((log) => `${log.blockNumber}`));
