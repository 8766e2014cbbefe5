// Runs the processor that a module exports, and prints each transfer that it
// stores, and how far it has got.
//
//	node subsquid.js MODULE
import { pathToFileURL } from "node:url";

/** @typedef {{log: {transactionHash: true}, transaction: {gasUsed: true, status: true}}} Fields */
/** @type {{processor: import("@subsquid/evm-processor").EvmBatchProcessor<Fields>}} */
const { processor } = await import(pathToFileURL(process.argv[2]).href);

/**
 * It takes hot blocks, as the usual one for Postgres does.
 * @type {Parameters<typeof processor.run<null>>[0]}
 */
const database = {
  supportsHotBlocks: true,
  connect: async () => ({ height: -1, hash: "0x", top: [] }),
  transact: (_, store) => store(null),
  async transactHot(info, store) {
    for (const block of info.newBlocks) await store(null, block);
  },
};

processor.run(database, async ({ blocks }) => {
  for (const { header, logs } of blocks) {
    for (const log of logs) {
      const [from, to] = log.topics.slice(1).map((topic) => `0x${topic.slice(-40)}`);
      const { hash, status, gasUsed } = log.getTransaction();
      const fields = [header.height, header.hash, hash, log.logIndex, log.address, from, to, BigInt(log.data)];
      if (status !== undefined) fields.push(status, gasUsed);
      console.log(`transfer ${fields.join(" ")}`);
    }
    console.log(`stored block ${header.height}`);
  }
});
