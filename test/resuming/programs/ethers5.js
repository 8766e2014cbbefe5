import { ethers } from "ethers5";
import { ResumingSocket } from "subrelay-client";
import { address, options, transfer, urls } from "./setup.js";

const provider = new ethers.providers.WebSocketProvider(new ResumingSocket(urls, options));
new ethers.Contract(address, [transfer], provider).on("Transfer", (_from, _to, value) => console.log(`transfer of ${value}`));
