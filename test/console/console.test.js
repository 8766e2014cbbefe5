// Uses the console as a person would. console_test.go runs this file.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { after, test } from "node:test";
import { Console, eventually, launch, setting } from "./browser.js";
import { alice, approvalTopic, bob, mine, mineLogs, otherToken, pay, setAccount, submit, token, transfer, word } from "./chain.js";
import { clients, runSnippet } from "./snippets.js";

const browser = await launch();
const context = await browser.newContext({
  viewport: { width: 1400, height: 900 },
  ignoreHTTPSErrors: true,
  permissions: ["clipboard-read", "clipboard-write"],
  reducedMotion: "reduce",
});
after(() => browser.close());

/**
 * A test on a fresh page, which must also end with no fault. They run in turn, since they share a chain.
 * @param {string} name
 * @param {(ui: Console) => Promise<unknown>} use
 */
function scenario(name, use, relay = "RELAY_PLAIN") {
  test(name, async (t) => {
    const ui = new Console(await context.newPage());
    t.after(() => ui.page.close());
    await ui.visit(setting(relay));
    await use(ui);
    assert.deepEqual(ui.faults, []);
  });
}

/** @param {Console} ui */
async function seesATransfer(ui) {
  await ui.subscribe();
  await mineLogs(transfer(5));
  await ui.expectColumn("Value", ["5"]);
}

scenario("logs follow the filter, newest first", async (ui) => {
  await ui.press("Transfers");
  await ui.field("Address").fill(token);
  await ui.field("Topic 2").fill(`${word(bob)}, ${word(7)}`);
  await ui.subscribe();
  await mineLogs(transfer(1), transfer(2, { address: otherToken }), transfer(3, { to: alice }), transfer(2n ** 64n + 1n));
  await ui.expectColumn("Value", ["18,446,744,073,709,551,617", "1"]);
  await ui.expectColumn("Event", ["Transfer", "Transfer"]);
  await ui.expectColumn("From → to", ["0xa11c…0001 → 0xb0b0…0002", "0xa11c…0001 → 0xb0b0…0002"]);
});

scenario("logs that are not a token's are shown raw", async (ui) => {
  await ui.subscribe();
  await mineLogs({ address: token }, { ...transfer(1), data: "0x" }, { address: token, topics: [word(9)], data: word(8) });
  await ui.expectColumn("Event", ["0x0000…0009", "0xddf2…b3ef", "–"]);
});

scenario("blocks, then receipts in their place", async (ui) => {
  await ui.choose("Blocks");
  await ui.field("Include transactions").check();
  await ui.subscribe();
  const block = await mine({ to: token }, { to: token });
  await ui.expectColumn("Block", [String(block.Number)]);
  await ui.expectColumn("Transactions", ["2"]);

  await ui.choose("Receipts");
  await ui.field("Status").selectOption("failed");
  await ui.subscribe();
  await mine({ to: token, result: "CONTRACT_REVERT_EXECUTED" }, { to: token }, { to: token, result: "INSUFFICIENT_GAS" });
  await ui.expectColumn("Result", ["INSUFFICIENT_GAS", "CONTRACT_REVERT_EXECUTED"]);
  await ui.expectFigure("Subscriptions", "1");
});

scenario("pause holds events back, and loses none", async (ui) => {
  await seesATransfer(ui);
  await ui.press("Pause");
  await mineLogs(transfer(6), transfer(7));
  await ui.shows("Paused, 2 new");
  await ui.expectColumn("Value", ["5"]);
  await ui.press("Resume");
  await ui.expectColumn("Value", ["7", "6", "5"]);
  await ui.press("Clear");
  await ui.expectColumn("Value", []);
});

scenario("the table keeps the newest 200 rows", async (ui) => {
  await seesATransfer(ui);
  await ui.rows.first().click();
  const amounts = Array.from({ length: 230 }, (_, i) => i);
  await mineLogs(...amounts.map((amount) => transfer(amount)));
  await ui.shows("Paused, 230 new");
  await ui.press("Resume");
  await ui.expectColumn("Value", amounts.slice(-200).reverse().map(String));
  await ui.shows("Newest 200 of 231");
  assert.equal(await ui.page.locator("tbody tr").count(), 200, "the open row's JSON went with it");
});

scenario("a row opens to the JSON that the relay sent", async (ui) => {
  await seesATransfer(ui);
  await ui.rows.first().click();
  await ui.page.getByRole("table").getByRole("button", { name: "Copy" }).click();
  await ui.shows("Copied");
  assert.deepEqual(JSON.parse(await ui.clipboard()), JSON.parse(ui.frames[1]).params.result);
  await ui.rows.first().click();
  assert.equal(await ui.page.locator("tbody tr").count(), 1);
});

scenario("the keyboard is enough", async (ui) => {
  const { keyboard } = ui.page;
  /** @param {string} keys */
  const press = async (keys) => {
    for (const key of keys.split(" ")) await keyboard.press(key);
  };
  await press("Tab Tab ArrowRight ArrowRight Tab"); // past the link, to Receipts, into From
  await keyboard.type(alice);
  await press("Enter");
  await ui.shows("Live");
  await mine({ from: bob, to: token, gasUsed: 1 }, { from: alice, to: token, gasUsed: 2 });
  await ui.expectColumn("Gas used", ["2"]);

  await press("Tab Tab Tab Tab Tab Tab Tab Space"); // past five fields and Subscribe, to Stop
  await ui.shows("Stopped");
  await press("Tab Tab Tab Enter"); // past Pause and Clear, to the row
  await ui.page.getByRole("button", { expanded: true }).waitFor();
  await press("Tab Tab ArrowRight"); // past the row's Copy, to ethers
  assert.match(await ui.snippet.innerText(), /from "ethers"/);
});

scenario("a refusal is shown as sent, and markup stays text", async (ui) => {
  const markup = "<img/src=x/onerror=alert(1)><b>bold</b>";
  await ui.field("Address").fill(markup);
  await ui.press("Subscribe");
  await ui.shows("Error -32610");
  await eventually(async () => assert.equal(await ui.alert.locator("pre").textContent(), ui.frames[0]));
  assert.ok((await ui.alert.locator("p").innerText()).includes(markup));
  assert.ok((await ui.snippet.innerText()).includes(markup));
  assert.equal(await ui.page.locator("main :is(img, b)").count(), 0);

  await ui.choose("Receipts");
  await ui.subscribe();
  assert.equal(await ui.alert.textContent(), "");
  await mine({ to: token, result: markup });
  await ui.expectColumn("Result", [markup]);
  await ui.rows.first().click();
  assert.ok((await ui.page.locator(".detail").innerText()).includes(markup));
  assert.equal(await ui.page.locator("main :is(img, b)").count(), 0);
});

scenario("the policy refuses markup and inline styles", async (ui) => {
  await assert.rejects(ui.page.evaluate(() => (document.body.innerHTML = "<b></b>")), /TrustedHTML/);
  await ui.page.evaluate(() => document.body.setAttribute("style", "color: red"));
  await eventually(() => assert.deepEqual(ui.faults, ["require-trusted-types-for", "style-src-attr"]));
  ui.faults.length = 0;
});

scenario("an abort is shown as sent", async (ui) => {
  await ui.press("Subscribe");
  await ui.shows("Error -32611");
  await eventually(async () => assert.equal(await ui.alert.locator("pre").textContent(), ui.frames.at(-1)));
}, "RELAY_SHORT_TTL");

scenario("the status strip follows the relay", async (ui) => {
  await ui.subscribe();
  await ui.expectFigure("Head", String((await mine()).Number));
  for (const name of ["Sockets", "Subscriptions", "Groups"]) await ui.expectFigure(name, "1");
  await ui.press("Stop");
  for (const name of ["Sockets", "Subscriptions", "Groups"]) await ui.expectFigure(name, "0");
  await ui.expectFigure("Lag", "0.0");
  assert.ok(Number(await ui.tile("Mirror requests").locator("strong").textContent()) > 0);
  assert.match(String(await ui.tile("Sockets").locator("polyline").getAttribute("points")), /,4\.0 .*,24\.0$/, "from 1 down to 0");
});

scenario("a relay that shuts down is reported, and the events stay", async (ui) => {
  await seesATransfer(ui);
  await fetch(`${setting("CONTROL")}/stop`, { method: "POST" });
  await ui.shows("Socket closed with 1001");
  await ui.shows("No answer");
  await ui.expectColumn("Value", ["5"]);
}, "RELAY_DOOMED");

scenario("each client's snippet runs, and gets the same events", async (ui) => {
  await ui.field("Address").fill(token);
  await ui.field("Topic 2").fill(word(bob));
  const runs = [await runSnippet(ui, "ethers"), await runSnippet(ui, "viem")];
  await ui.choose("Receipts");
  await ui.field(/^From$/).fill(alice);
  runs.push(await runSnippet(ui, "ethers")); // which has no event of its own for receipts
  await ui.expectFigure("Subscriptions", "3");

  const { Txs } = await mine({ from: bob, logs: [transfer(1, { to: alice })] }, { from: alice, logs: [transfer(2)] });
  for (const run of runs) await run.prints(Txs[1].Hash, Txs[0].Hash);
});

// 2^53 + 1, which JavaScript rounds to 2^53.
const odd = 9007199254740993n;

scenario("history is decoded and filtered, on the page and in each snippet", async (ui) => {
  const approval = { ...transfer(odd + 2n), topics: [approvalTopic, word(bob), word(alice)] };
  await mineLogs(transfer(odd + 4n));
  const block = await mineLogs(transfer(odd - 1n), transfer(odd), approval);
  await ui.field("From block").fill(String(block.Number));
  await ui.field("Event").fill(`event Transfer(address indexed from, address indexed to, uint value);
    Approval(address indexed owner, address indexed, uint value), Unused((bool, bool) pair)`);

  await ui.field("Where").fill(`{"field": "args.value", "gte": ${odd}`);
  await ui.field("Where").press("Enter");
  assert.equal(await ui.page.locator("textarea:user-invalid").count(), 1);
  await ui.shows("Idle");
  await ui.field("Where").fill(`{"field": "args.value", "gte": ${odd}, "lt": 1.0000000000000000001e17}`);
  assert.match(await ui.snippet.innerText(), /"lt":"100000000000000000.01"/);
  await ui.field("Where").press("Enter");
  await ui.shows("Live");
  await ui.expectColumn("Event", ["Approval", "Transfer"]);
  await ui.expectColumn("Arguments", [
    "1 0xa11c…0001 owner 0xb0b0…0002 value 9,007,199,254,740,995",
    "from 0xa11c…0001 to 0xb0b0…0002 value 9,007,199,254,740,993",
  ]);

  const runs = [];
  for (const client of clients) runs.push(await runSnippet(ui, client));
  for (const run of runs) await run.prints(String(odd), String(odd - 1n));
});

scenario("a resource's changes keep every digit, on the page and in each snippet", async (ui) => {
  const account = { id: "0.0.7000", balance: String(odd - 1n) };
  await setAccount(account);
  await ui.choose("Resources");
  await ui.field("Type").fill("account");
  await ui.field("Id").fill(account.id);
  await ui.field("Events").fill("update, connect, delete");
  await ui.field("Where").fill(`{"not": {"field": "state.balance.balance", "eq": ${odd - 1n}}}`);
  await ui.subscribe();
  const runs = [];
  for (const client of clients) runs.push(await runSnippet(ui, client));
  for (const run of runs) await run.prints("SNAPSHOT");

  /** @type {(change: Partial<Parameters<typeof setAccount>[0]>, event: string, text: string) => Promise<void>} */
  const expectRow = async (change, event, text) => {
    await setAccount(Object.assign(account, change));
    await ui.rows.filter({ hasText: event }).getByText(text, { exact: true }).first().waitFor();
  };
  await expectRow({ balance: String(odd) }, "UPDATE", "balance.balance 9,007,199,254,740,992 → 9,007,199,254,740,993");
  for (const run of runs) await run.prints(String(odd));
  await expectRow({ token: "0.0.7001" }, "CONNECT", "tokens 0.0.7001");
  await expectRow({ held: 5 }, "UPDATE", "tokens 0.0.7001 balance 0 → 5");
  await expectRow({ token: "", deleted: true }, "DELETE", "No longer exists");
  await ui.rows.first().click();
  assert.ok((await ui.page.locator(".detail").innerText()).includes(`"balance": ${odd},`));
});

for (const [relay, others] of Object.entries({ RELAY_PLAIN: [], RELAY_SSE: ["SSE"], RELAY_TRANSPORTS: ["SSE", "GraphQL"] })) {
  scenario(`transports: ${relay} offers those that are on`, async (ui) => {
    assert.deepEqual(await ui.page.locator("#clients label").allTextContents(), [...clients, ...others]);
  }, relay);
}

scenario("transports: their snippets run, for each type", async (ui) => {
  /** @type {(wanted: string, unwanted?: string) => Promise<void>} */
  const bothPrint = async (wanted, unwanted) => {
    for (const client of ["SSE", "GraphQL"]) await (await runSnippet(ui, client)).prints(wanted, unwanted);
  };
  const block = await mine(
    { from: bob, logs: [transfer(odd - 1n), transfer(odd, { to: alice }), transfer(odd, { address: otherToken })] },
    { from: alice, logs: [transfer(odd)] },
  );
  const [others, wanted] = block.Txs.map((tx) => tx.Hash);
  await ui.field("From block").fill(String(block.Number));
  await ui.field("Address").fill(token);
  await ui.field("Topic 2").fill(word(bob));
  await ui.field("Event").fill("Transfer(address indexed from, address indexed to, uint256 value)");
  await ui.field("Where").fill(`{"field": "args.value", "gte": ${odd}}`);
  await bothPrint(wanted, others);

  await ui.choose("Receipts");
  await ui.field("From block").fill(String(block.Number));
  await ui.field(/^From$/).fill(alice);
  await bothPrint(wanted, others);

  await ui.choose("Blocks");
  await ui.field("From block").fill(String(block.Number));
  await ui.field("Include transactions").check();
  await bothPrint(wanted);

  await setAccount({ id: "0.0.7100", balance: "1" });
  await ui.choose("Resources");
  await ui.field("Type").fill("account");
  await ui.field("Id").fill("0.0.7100");
  await ui.field("Events").fill("update");
  await bothPrint("SNAPSHOT");
  assert.match(await ui.snippet.innerText(), /^# Without Events and Where/);
}, "RELAY_TRANSPORTS");

scenario("native: a topic's messages, joined or apart", async (ui) => {
  const topic = "0.0.7200";
  /** @param {number} number */
  const chunk = (number) => ({ number, total: 2, validStart: 1 });
  await mine(submit(topic, "<b>plain</b>"), submit(topic, new Uint8Array([255, 254])));
  await ui.choose("Topics");
  await ui.field("Topic id").fill(topic);
  await ui.field("From sequence").fill("1");
  await ui.subscribe();
  await mine(submit(topic, '{"price":', chunk(1)), submit(topic, `${odd}}`, chunk(2)));
  await ui.expectColumn("Message", ["price 9,007,199,254,740,993", "2 bytes", "<b>plain</b>"]);
  await ui.expectColumn("Sequence", ["4", "2", "1"]);

  await ui.field("From sequence").fill("3");
  await ui.field("Each chunk by itself").check();
  await ui.subscribe();
  await ui.expectColumn("Message", [`${odd}}`, '{"price":']);
});

scenario("native: transactions and their transfers", async (ui) => {
  const [from, to] = ["0.0.7211", "0.0.7212"];
  await ui.choose("Transactions");
  await ui.press("10 HBAR or more");
  await ui.field("Accounts").fill(to);
  await ui.subscribe();
  await mine(pay(from, to, 5), pay(from, "0.0.7213", 2e9), { ...pay(from, to, 1e9), nfts: [{ token: "0.0.7214", serial: 3, receiver: to }] });
  await ui.expectColumn("Payer", [from]);
  await ui.expectColumn("Result", ["SUCCESS"]);
  for (const text of [`${to} 1,000,000,000`, `0.0.7214 #3 – → ${to}`]) await ui.shows(text);
});

scenario("native: every client's snippet runs", async (ui) => {
  /** @type {(wanted: string, unwanted: string) => Promise<void>} */
  const allPrint = async (wanted, unwanted) => {
    for (const client of [...clients, "SSE", "GraphQL"]) await (await runSnippet(ui, client)).prints(wanted, unwanted);
  };
  const topic = "0.0.7220";
  const block = await mine(submit(topic, "early"), submit(topic, "wanted"), pay("0.0.7221", "0.0.7222", 1234567), pay("0.0.7221", "0.0.7223", 7654321));
  await ui.choose("Topics");
  await ui.field("Topic id").fill(topic);
  await ui.field("From sequence").fill("2");
  await ui.field("Each chunk by itself").check();
  await allPrint("wanted", "early");

  await ui.choose("Transactions");
  await ui.field("Accounts").fill("0.0.7223");
  await ui.field("Results").fill("success");
  await ui.field("From block").fill(String(block.Number));
  await allPrint("0.0.7223", "0.0.7222");
}, "RELAY_TRANSPORTS");

scenario("a quote in a filter stays inside the shell's word", async (ui) => {
  await ui.field("Address").fill("it's$HOME");
  const code = (await ui.snippet.innerText()).replace(/^.* -x /, "printf %s ");
  const [call] = await spawn("sh", ["-c", code]).stdout.toArray();
  assert.deepEqual(JSON.parse(call).params, ["logs", { address: "it's$HOME" }]);
});

scenario("wss is found", async (ui) => {
  assert.match(await ui.snippet.innerText(), / wss:\/\/127\.0\.0\.1:/);
  await seesATransfer(ui);
}, "RELAY_TLS");

scenario("an allowed origin works, under a proxy's path", seesATransfer, "RELAY_GUARDED_ALLOWED");

scenario("a refused origin is explained", async (ui) => {
  await ui.press("Subscribe");
  await ui.alert.getByText(`WS_ALLOWED_ORIGINS is set, so it must include ${setting("RELAY_GUARDED")}.`).waitFor();
}, "RELAY_GUARDED");

scenario("without sockets there is still the status", async (ui) => {
  assert.match(await ui.alert.innerText(), /RPC_WS_ENABLED=false/);
  assert.equal(await ui.page.locator("form").isVisible(), false);
  await ui.expectFigure("Head", String((await mine()).Number));
}, "RELAY_NO_SOCKETS");

scenario("the demo's console fits a low window and a phone, in light and dark", async (ui) => {
  await ui.expectFigure("Network", "demo");
  await ui.page.setViewportSize({ width: 1024, height: 500 });
  await ui.press("Large, decoded");
  await ui.field("From block").fill("1");
  await ui.subscribe();
  await ui.page.setViewportSize({ width: 360, height: 740 });
  await ui.rows.first().waitFor();
  await ui.press("Pause");
  await ui.rows.first().click();
  const overflowing = await ui.page.locator("html, .card, .bar, #scroller").evaluateAll((all) =>
    all.filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.id || each.tagName));
  assert.deepEqual(overflowing, []);

  await ui.choose("Resources");
  await ui.press("Demo token");
  await ui.subscribe();
  await ui.rows.filter({ hasText: "SNAPSHOT" }).getByText(/^and \d+ more$/).waitFor();

  const background = () => ui.page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await ui.page.emulateMedia({ colorScheme: "dark" });
  assert.notEqual(await background(), light);
}, "RELAY_DEMO");
