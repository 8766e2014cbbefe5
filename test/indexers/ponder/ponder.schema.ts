import { onchainTable } from "ponder";

// The key is the order of delivery, so that a repeat or a swap shows.
export const transfer = onchainTable("transfer", (t) => ({
  number: t.integer().primaryKey(),
  line: t.text().notNull(),
}));
