// Runs the console's snippets with the real libraries.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { eventually } from "./browser.js";

export const clients = ["wscat", "ethers", "viem"];

/**
 * Copies a client's snippet, and runs it until the page closes.
 * @param {import("./browser.js").Console} ui
 * @param {string} client
 */
export async function runSnippet(ui, client) {
  await ui.choose(client);
  await ui.page.getByRole("button", { name: /^Cop/ }).click();
  const code = await ui.snippet.innerText();
  await eventually(async () => assert.equal(await ui.clipboard(), code));
  const [command, ...args] = client === "wscat"
    ? ["sh", "-c", code.replace(/^npx /, "exec node_modules/.bin/")]
    : ["node", "--input-type=module", "--eval", code];
  const child = spawn(command, args, { cwd: "../clients", stdio: ["pipe", "pipe", "inherit"] });
  ui.page.on("close", () => child.kill());

  let output = "";
  child.stdout.on("data", (text) => (output += text));
  return {
    /**
     * Waits for some output, and expects that other output has not come before it.
     * @param {string} wanted
     * @param {string} [unwanted]
     */
    async prints(wanted, unwanted) {
      await eventually(() => assert.ok(output.includes(wanted), `${client} lacks ${wanted} in: ${output}`));
      assert.ok(!unwanted || !output.includes(unwanted), `${client} has ${unwanted} in: ${output}`);
    },
  };
}
