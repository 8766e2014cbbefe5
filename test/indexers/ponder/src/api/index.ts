import { db } from "ponder:api";
import { transfer } from "ponder:schema";
import { Hono } from "hono";

export default new Hono().get("/transfers", async (c) => {
  const rows = await db.select().from(transfer).orderBy(transfer.number);
  return c.text(rows.map((row) => `${row.line}\n`).join(""));
});
