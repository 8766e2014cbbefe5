// The fastest relay that we know how to write: uWebSockets, as it comes in Bun,
// publishes natively. A filter is its address, which is its id too. There are no
// queues, limits or checks. It reads the relay's settings.
const { MIRROR_NODE_URL, WS_POLLING_INTERVAL, TLS_CERT_FILE, TLS_KEY_FILE } = process.env;

const server = Bun.serve({
  hostname: "127.0.0.1",
  port: 0,
  tls: TLS_CERT_FILE && { cert: Bun.file(TLS_CERT_FILE), key: Bun.file(TLS_KEY_FILE) },
  fetch: (request) => void server.upgrade(request),
  websocket: {
    message(socket, text) {
      const { id, params } = JSON.parse(text);
      socket.subscribe(params[1].address);
      socket.send(JSON.stringify({ jsonrpc: "2.0", id, result: params[1].address }));
    },
  },
});
console.log(JSON.stringify({ server: "websocket", addr: `127.0.0.1:${server.port}` }));

/** @param {string} path */
const get = async (path) => (await fetch(`${MIRROR_NODE_URL}/api/v1/${path}`)).json();
/** @param {number} n */
const hex = (n) => `0x${n.toString(16)}`;

for (let after = "timestamp=gt:0"; ; await Bun.sleep(parseInt(WS_POLLING_INTERVAL))) {
  const [head] = (await get("blocks?order=desc&limit=1")).blocks;
  for (let more = true; more; ) {
    const { logs } = await get(`contracts/results/logs?${after}&timestamp=lte:${head.timestamp.to}&order=asc&limit=100`);
    for (const log of logs) {
      const result = {
        address: log.address,
        topics: log.topics,
        data: log.data,
        blockNumber: hex(log.block_number),
        blockHash: log.block_hash.slice(0, 66),
        blockTimestamp: hex(parseInt(log.timestamp)),
        transactionHash: log.transaction_hash,
        transactionIndex: hex(log.transaction_index),
        logIndex: hex(log.index),
        removed: false,
      };
      server.publish(log.address, JSON.stringify({ jsonrpc: "2.0", method: "eth_subscription", params: { subscription: log.address, result } }));
      after = `timestamp=gte:${log.timestamp}&index=gt:${log.index}`;
    }
    more = logs.length === 100;
  }
}
