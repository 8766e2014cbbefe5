// The clients' halves of the tests in cases_test.go. The nth transfer on their chain is of n.

import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { on, once } from "node:events";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { ResumingSocket, subscribe } from "subrelay-client";
import { WatchedSocket, address, options, settings, transfer, urls, wire } from "./setup.js";

const input = createInterface({ input: process.stdin });

/**
 * Waits while the Go test does its part.
 * @param {string} name
 */
async function step(name) {
  console.log(`step: ${name}`);
  await once(input, "line");
}

/**
 * Opens a stream, and returns it with its first result to come.
 * @param {Record<string, unknown>} params
 * @param {import("subrelay-client").SubscribeOptions} more
 */
async function begin(params = {}, more = {}, type = "logs") {
  const stream = subscribe(urls, type, params, { ...options, ...more });
  const first = stream.next();
  first.catch(() => {}); // it may fail before it is awaited
  await once(wire, "subscribed");
  return { stream, first };
}

/** @param {Promise<IteratorResult<any>>} next */
async function amount(next) {
  return Number((await next).value.data);
}

/** @param {number} seconds */
function sign(seconds, secret = settings.secret) {
  const parts = [{ alg: "HS256" }, { sub: "alice", exp: Math.ceil(Date.now() / 1000) + seconds }];
  const text = parts.map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
  return `${text}.${createHmac("sha256", secret).update(text).digest("base64url")}`;
}

/** @param {Awaited<ReturnType<typeof begin>>} begun */
async function readAcrossADrop({ stream, first }) {
  await step("subscribed");
  assert.equal(await amount(first), 1);
  await step("read");
  assert.equal(await amount(stream.next()), 2);
  await stream.return();
}

/** @param {(method: any, params: any) => Promise<unknown>} call */
async function dropCalls(call) {
  const failed = assert.rejects(call("eth_sendRawTransaction", ["0x01"]), /may have been carried out/);
  await step("sending");
  const read = call("net_version", []);
  await sleep(0); // ethers sends from a timer
  await step("reading");
  await failed;
  assert.equal(await read, "298");
}

async function bothProviders() {
  const [{ ethers }, { WebSocketProvider }] = await Promise.all([import("ethers5"), import("ethers")]);
  return [new ethers.providers.WebSocketProvider(new ResumingSocket(urls, options)), new WebSocketProvider(new ResumingSocket(urls, options))];
}

/** @type {Record<string, () => Promise<void>>} */
const cases = {
  async callsOfEthers() {
    const { WebSocketProvider } = await import("ethers");
    const provider = new WebSocketProvider(new ResumingSocket(urls, options));
    await provider.getBlockNumber();
    await dropCalls((method, params) => provider.send(method, params));
    await provider.destroy();
  },

  async callsOfViem() {
    const [{ createPublicClient }, { resumingWebSocket }] = await Promise.all([import("viem"), import("subrelay-client/viem")]);
    const client = createPublicClient({ transport: resumingWebSocket(urls, options) });
    await dropCalls((method, params) => client.request({ method, params }));
    (await client.transport.getRpcClient()).close();
  },

  async ids() {
    const socket = new ResumingSocket(urls, options);
    const messages = on(socket, "message");
    const next = async () => JSON.parse((await messages.next()).value[0].data);
    const call = async (/** @type {string} */ method, /** @type {unknown[]} */ ...params) => {
      socket.send(JSON.stringify({ jsonrpc: "2.0", id: method, method, params }));
      const reply = await next();
      assert.equal(reply.id, method);
      return reply.result;
    };
    const ids = [await call("eth_subscribe", "logs"), await call("eth_subscribe", "logs", { address })];
    await step("subscribed");
    assert.deepEqual([(await next()).params.subscription, (await next()).params.subscription].sort(), [...ids].sort());
    assert.equal(await call("eth_unsubscribe", ids[0]), true);
    await step("unsubscribed");
    const { params } = await next();
    assert.deepEqual([params.subscription, Number(params.result.data)], [ids[1], 2]);
    await step("resumed");
    assert.equal(await call("net_version"), "298");
    socket.close();
  },

  async lateChainId() {
    const { Contract, WebSocketProvider } = await import("ethers");
    // The call goes out only once a log has come, and has had time to be passed on.
    class SlowSocket extends WatchedSocket {
      /** @param {string} text */
      send(text) {
        if (!text.includes("eth_chainId")) return super.send(text);
        this.addEventListener("message", ({ data }) => data.includes("logIndex") && setTimeout(() => super.send(text), 300));
      }
    }
    const provider = new WebSocketProvider(new ResumingSocket(urls, { WebSocket: SlowSocket }));
    const value = new Promise((resolve) => new Contract(address, [transfer], provider).on("Transfer", (_from, _to, value) => resolve(value)));
    await once(wire, "subscribed");
    await step("subscribed");
    assert.equal(await value, 1n);
    await provider.destroy();
  },

  async destroy() {
    const providers = await bothProviders();
    for (const provider of providers) await provider.getBlockNumber();
    await step("connected");
    for (const provider of providers) await provider.destroy();
  },

  async destroyUnconnected() {
    for (const provider of await bothProviders()) await provider.destroy();
  },

  async lost() {
    const { first } = await begin(settings.params, {}, settings.type);
    await step("subscribed");
    await assert.rejects(first, { name: "RelayError", code: -32611, message: new RegExp(settings.words) });
  },

  async snapshot() {
    const { stream, first } = await begin(settings.params, {}, "resource");
    assert.equal((await first).value?.event, "SNAPSHOT");
    await step("read");
    assert.equal((await stream.next()).value?.event, "SNAPSHOT");
    await stream.return();
  },

  async storedCursor() {
    const before = await begin(settings.params, {}, "stored");
    const cursor = (await before.first).value?.cursor;
    await before.stream.return();
    const { stream, first } = await begin({ ...settings.params, cursor }, {}, "stored");
    assert.equal(Number((await first).value?.data.data), 2);
    await step("read");
    assert.equal(Number((await stream.next()).value?.data.data), 3);
    await stream.return();
  },

  async tokenString() {
    for (const token of [undefined, sign(3600, "another secret")]) {
      await assert.rejects(subscribe(urls, "logs", {}, { ...options, token }).next(), { code: -32001 });
    }
    await readAcrossADrop(await begin({}, { token: sign(3600) }));
  },

  async tokenFunction() {
    await assert.rejects(subscribe(urls, "logs", {}, { ...options, token: () => sign(-60) }).next(), { code: -32001 });
    let isFirst = true;
    const begun = await begin({}, { token: async () => sign(isFirst ? 2 : 3600) });
    isFirst = false;
    await sleep(3000); // the first token has expired
    await readAcrossADrop(begun);
  },

  async signal() {
    const reason = new Error("enough");
    await assert.rejects(subscribe(urls, "logs", {}, { ...options, signal: AbortSignal.abort(reason) }).next(), reason);
    const controller = new AbortController();
    const { first } = await begin({}, { signal: controller.signal });
    await step("subscribed");
    controller.abort(reason);
    await assert.rejects(first, reason);
    await step("aborted");
  },

  async slowReader() {
    const { stream, first } = await begin();
    await step("subscribed");
    assert.equal(await amount(first), 1);
    for (let n = 2; n <= 3001; n++) assert.equal(await amount(stream.next()), n);
    await stream.return();
  },

  async range() {
    const read = async (/** @type {string | undefined} */ after) => {
      const logs = [];
      for await (const log of subscribe(urls, "logs", { ...settings.params, after }, options)) logs.push(log);
      return logs;
    };
    const logs = await read(undefined);
    assert.deepEqual(logs.map((log) => Number(log.data)), [1, 2, 3, 4, 5]);
    assert.deepEqual(await read(logs[1].cursor), logs.slice(2));
    assert.deepEqual(await read(logs[4].cursor), []);
  },

  async latest() {
    const { stream, first } = await begin({ fromBlock: "latest", toBlock: "latest" });
    await step("subscribed");
    assert.deepEqual([await amount(first), await amount(stream.next())], [1, 2]);
    await stream.return();
  },
};

await cases[process.argv[3]]();
process.stdin.destroy();
console.log("passed");
