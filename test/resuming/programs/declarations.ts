// This is only type-checked.

import { WebSocketProvider } from "ethers";
import { ResumingSocket, subscribe } from "subrelay-client";
import { resumingWebSocket } from "subrelay-client/viem";
import { createPublicClient } from "viem";

const event = "Transfer(address indexed from, address indexed to, uint256 value)";

export const provider = new WebSocketProvider(new ResumingSocket("ws://127.0.0.1:8546"));
export const client = createPublicClient({ transport: resumingWebSocket("ws://127.0.0.1:8546") });
for await (const log of subscribe("ws://127.0.0.1:8546", "logs", { event })) console.log(log.args.value, log.cursor);

// @ts-expect-error A token is not a number.
new ResumingSocket("ws://127.0.0.1:8546", { token: 1 });
