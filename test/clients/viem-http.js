// Over HTTP with viem: reads blocks 1 to 10 at once, then listens to a token.
//
//     node viem-http.js URL TOKEN
import { createPublicClient, erc20Abi, getAddress, http } from "viem";

const [url, address] = process.argv.slice(2);
const client = createPublicClient({ transport: http(url, { batch: true }) });

const blocks = await Promise.all(Array.from({ length: 10 }, (_, i) => client.getBlock({ blockNumber: BigInt(i + 1) })));
for (const block of blocks) console.log(`block ${block.hash}`);

client.watchContractEvent({
  address: getAddress(address),
  abi: erc20Abi,
  eventName: "Transfer",
  onError: console.error,
  onLogs: (logs) => logs.forEach(({ args }) => console.log(`transfer of ${args.value}`)),
});
