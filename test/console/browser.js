// Opens the console in Chromium, and holds every visit to the page's promises.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

const patience = 30_000;

/** @param {string} name of a variable that console_test.go sets */
export function setting(name) {
  return process.env[name] ?? assert.fail(`${name} is not set: run this through "go test"`);
}

/** Starts a browser that can resolve no name outside this machine. */
export function launch(executablePath = setting("CHROMIUM")) {
  return chromium.launch({ executablePath, args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"] });
}

/**
 * Repeats a check until it passes.
 * @param {() => unknown} check
 */
export async function eventually(check) {
  for (const deadline = Date.now() + patience; ; await sleep(50)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** The page, in the words of someone who uses it. */
export class Console {
  /** @type {string[]} what the relay has sent */
  frames = [];
  /** @type {string[]} exceptions, policy violations and requests to anywhere but the relay */
  faults = [];

  /** @param {import("playwright-core").Page} page */
  constructor(page) {
    this.page = page;
    this.rows = page.locator("tr.event");
    this.alert = page.getByRole("alert");
    this.snippet = page.getByRole("region", { name: "Snippet" });
  }

  /** @param {string} url */
  async visit(url) {
    const { page, faults, frames } = this;
    const { origin, hostname } = new URL(url);
    page.setDefaultTimeout(patience);
    page.on("pageerror", (error) => faults.push(String(error)));
    page.on("request", (request) => new URL(request.url()).origin === origin || faults.push(request.url()));
    page.on("response", (response) => response.ok() || faults.push(`${response.status()} ${response.url()}`));
    page.on("websocket", (socket) => {
      if (new URL(socket.url()).hostname !== hostname) faults.push(socket.url());
      socket.on("framereceived", ({ payload }) => frames.push(String(payload)));
    });
    await page.exposeFunction("fault", (/** @type {string} */ text) => faults.push(text));
    await page.addInitScript(`addEventListener("securitypolicyviolation", (event) => fault(event.violatedDirective))`);
    await page.goto(url);
    await page.locator("#subscribe:enabled, .notice").waitFor();
  }

  /** @param {string} name */
  press(name) {
    return this.page.getByRole("button", { name, exact: true }).click();
  }

  /** @param {string} name of a type or a client */
  choose(name) {
    return this.page.getByRole("radio", { name }).check();
  }

  /** @param {string | RegExp} label */
  field(label) {
    return this.page.locator("#fields").getByLabel(label);
  }

  /** @param {string} text */
  shows(text) {
    return this.page.getByText(text, { exact: true }).waitFor();
  }

  clipboard() {
    return this.page.evaluate(() => navigator.clipboard.readText());
  }

  async subscribe() {
    await this.press("Subscribe");
    await this.shows("Live");
  }

  /**
   * Waits until a column reads so, from the top.
   * @param {string} label
   * @param {string[]} want
   */
  async expectColumn(label, want) {
    const position = (await this.page.locator("th").allTextContents()).indexOf(label) + 1;
    assert.notEqual(position, 0, `no column is called ${label}`);
    await eventually(async () => assert.deepEqual(await this.rows.locator(`td:nth-child(${position})`).allTextContents(), want));
  }

  /** @param {string} name of a tile in the status strip */
  tile(name) {
    return this.page.getByRole("group", { name, exact: true });
  }

  /**
   * @param {string} name
   * @param {string} want
   */
  expectFigure(name, want) {
    return eventually(async () => assert.equal(await this.tile(name).locator("strong").textContent(), want));
  }
}
