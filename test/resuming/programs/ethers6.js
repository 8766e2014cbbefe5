import { Contract, WebSocketProvider } from "ethers";
import { ResumingSocket } from "subrelay-client";
import { address, options, transfer, urls } from "./setup.js";

const provider = new WebSocketProvider(new ResumingSocket(urls, options));
new Contract(address, [transfer], provider).on("Transfer", (_from, _to, value) => console.log(`transfer of ${value}`));
