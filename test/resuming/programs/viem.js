import { resumingWebSocket } from "subrelay-client/viem";
import { createPublicClient, parseAbiItem } from "viem";
import { address, options, transfer, urls } from "./setup.js";

createPublicClient({ transport: resumingWebSocket(urls, options) }).watchEvent({
  address,
  event: parseAbiItem(transfer),
  onLogs: (logs) => logs.forEach((log) => console.log(`transfer of ${log.args.value}`)),
});
