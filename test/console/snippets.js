// Runs the console's snippets with the real libraries.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { eventually } from "./browser.js";

export const clients = ["wscat", "ethers", "viem"];

/** @typedef {(ui: import("./browser.js").Console, code: string, print: (text: string) => void) => Promise<void>} Runner */

/** @type {Runner} */
async function inProcess(ui, code, print) {
  const [command, ...args] = code.startsWith("import ")
    ? ["node", "--input-type=module", "--eval", code]
    : ["sh", "-c", code.replace(/^npx /, "exec node_modules/.bin/").replace(/^curl /m, "exec curl -sS --noproxy '*' ")];
  const child = spawn(command, args, { cwd: "../clients", stdio: ["pipe", "pipe", "inherit"] });
  ui.page.on("close", () => child.kill());
  child.stdout.on("data", print);
}

/** @type {Runner} */
async function inBrowser(ui, code, print) {
  const page = await ui.page.context().newPage();
  ui.page.on("close", () => page.close().catch(() => {})); // the browser may be closing too
  page.on("console", (message) => print(message.text()));
  await page.goto(new URL("health/liveness", ui.page.url()).href); // the console's own policy forbids the request
  await page.addScriptTag({ content: code });
  await ui.page.bringToFront();
}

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
  let output = "";
  await (client === "SSE" ? inBrowser : inProcess)(ui, code, (text) => (output += text));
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
