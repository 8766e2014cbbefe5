import { subscribe } from "subrelay-client";
import { address, options, transfer, urls } from "./setup.js";

for await (const log of subscribe(urls, "logs", { address, event: transfer.replace("event ", "") }, options)) {
  console.log(`transfer of ${log.args.value}`);
}
