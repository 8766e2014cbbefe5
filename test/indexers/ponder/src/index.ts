import { ponder } from "ponder:registry";
import { transfer } from "ponder:schema";

let count = 0;

ponder.on("Token:Transfer", async ({ event: { block, transaction, log, args }, context }) => {
  const fields = [block.number, block.hash, transaction.hash, log.logIndex, log.address, args.from, args.to, args.value];
  await context.db.insert(transfer).values({ number: count++, line: fields.join(" ").toLowerCase() });
});
