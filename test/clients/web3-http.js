// Over HTTP with web3.js 4: reads blocks 1 to 10 at once, then listens to a
// token. It has no subscriptions over HTTP, so it polls for past events.
//
//     node web3-http.js URL TOKEN
import { setTimeout as sleep } from "node:timers/promises";
import { Web3 } from "web3";

const [url, address] = process.argv.slice(2);
const web3 = new Web3(url);

const batch = new web3.BatchRequest();
const replies = Array.from({ length: 10 }, (_, i) =>
  batch.add({ method: "eth_getBlockByNumber", params: [web3.utils.toHex(i + 1), false] }),
);
await batch.execute({ timeout: 30_000 });
for (const block of await Promise.all(replies)) console.log(`block ${/** @type {{hash: string}} */ (block).hash}`);

const inputs = [
  { name: "from", type: "address", indexed: true },
  { name: "to", type: "address", indexed: true },
  { name: "value", type: "uint256" },
];
const token = new web3.eth.Contract([{ type: "event", name: "Transfer", inputs }], address);

for (let fromBlock = 11n; ; await sleep(250)) {
  const toBlock = await web3.eth.getBlockNumber();
  if (toBlock < fromBlock) continue;
  for (const event of await token.getPastEvents("allEvents", { fromBlock, toBlock })) {
    if (typeof event !== "string" && event.event === "Transfer") console.log(`transfer of ${event.returnValues.value}`);
  }
  fromBlock = toBlock + 1n;
}
