import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocket, WebSocketServer } from "ws";
import { bodyOf } from "../../support/client.js";
import { startEdge } from "../../support/edge.js";
import { open, read, send, serve } from "../../support/http.js";
import { until } from "../../support/until.js";

const TIMEOUT_SECONDS = 2;
const outlastTimeout = () => sleep(TIMEOUT_SECONDS * 1000 + 700);
const MEGABYTE = 1024 * 1024;
const LARGE = 100 * MEGABYTE;

const block = randomBytes(MEGABYTE - 4);
function* largeBody() {
  for (let index = 0; index < LARGE / MEGABYTE; index++)
    yield Buffer.concat([Buffer.from(String(index).padStart(4)), block]);
}

async function checksum(chunks) {
  const hash = createHash("sha256");
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest("hex");
}

let handle;
const origin = await serve((request, response) => handle(request, response));
const sockets = new WebSocketServer({ server: origin.server, verifyClient: ({ req }) => req.url !== "/closed" });
const edge = await startEdge({
  originUrl: origin.url,
  probe: true,
  settings: { ORIGIN_TIMEOUT: String(TIMEOUT_SECONDS) },
});
after(async () => {
  for (const socket of sockets.clients) socket.terminate();
  await Promise.all([edge.stop(), origin.stop()]);
});
const token = (await edge.signIn()).access_token;

/** Starts a request, and gives the origin's end of it as well as the client's. */
async function bothEnds(options) {
  const arrived = new Promise((resolve) => (handle = (...ends) => resolve(ends)));
  const client = open(edge.url, "/things", { token, ...options });
  client.outgoing.write(options?.firstChunk ?? "");
  if (!options?.firstChunk) client.outgoing.end();
  const [request, reply] = await arrived;
  return { ...client, request, reply };
}

test("100 MB up and 100 MB down arrive whole, and Wasm memory does not grow", async () => {
  handle = (_request, response) => response.end();
  await send(edge.url, "/things", { method: "PUT", token, body: "warm up" });
  const memory = await edge.probe.wasmMemory();
  assert.ok(memory.bytes > 0 && memory.bytes < LARGE);
  const expected = await checksum(largeBody());

  handle = async (request, response) => {
    const sum = await checksum(request);
    response
      .setHeader("content-type", "application/json")
      .end(JSON.stringify({ sum, length: request.headers["content-length"] }));
  };
  const upload = open(edge.url, "/things", { method: "PUT", token, headers: { "content-length": LARGE } });
  await pipeline(largeBody(), upload.outgoing);
  assert.deepEqual(bodyOf(await read(await upload.response)), { sum: expected, length: String(LARGE) });

  handle = (_request, response) => pipeline(largeBody(), response.setHeader("content-length", LARGE));
  const download = open(edge.url, "/things", { token });
  download.outgoing.end();
  const response = await download.response;
  assert.equal(response.headers["content-length"], String(LARGE));
  assert.equal(await checksum(response), expected);

  assert.deepEqual(await edge.probe.wasmMemory(), memory);
});

test("the first server-sent event arrives at once, and the stream outlives ORIGIN_TIMEOUT", async () => {
  const { reply, response } = await bothEnds();
  reply.writeHead(200, { "content-type": "text/event-stream" }).write("data: first\n\n");
  const events = (await response).setEncoding("utf8")[Symbol.asyncIterator]();
  assert.equal((await events.next()).value, "data: first\n\n");
  await outlastTimeout();
  reply.end("data: last\n\n");
  assert.equal((await events.next()).value, "data: last\n\n");
  assert.ok((await events.next()).done);
});

test("a client that leaves a stream closes the origin's end", async () => {
  const { reply, response } = await bothEnds();
  reply.write("tick");
  (await response).destroy();
  await until(() => reply.destroyed || void reply.write("tick"), "the origin to see the close");
});

test("a download that the origin breaks off does not look complete", async () => {
  const { reply, response } = await bothEnds();
  reply.write("half");
  const body = text(await response);
  reply.destroy();
  await assert.rejects(body, { code: "ECONNRESET" });
});

const UPLOADS = { "of declared length": { "content-length": 200_000 }, "in chunks": {} };
for (const [kind, headers] of Object.entries(UPLOADS)) {
  const half = "x".repeat(100_000);

  test(`an upload ${kind} streams, and may take longer than ORIGIN_TIMEOUT`, async () => {
    const { outgoing, response, request, reply } = await bothEnds({ method: "POST", headers, firstChunk: half });
    const received = text(request);
    await outlastTimeout();
    outgoing.end(half);
    assert.equal((await received).length, 200_000);
    assert.equal(request.headers["content-length"], headers["content-length"]?.toString());
    reply.end("stored");
    assert.equal((await read(await response)).text, "stored");
  });

  test(`an origin that stays silent after an upload ${kind} gives 504`, async () => {
    const { outgoing, response, request } = await bothEnds({ method: "POST", headers, firstChunk: half });
    request.resume();
    outgoing.end(half);
    assert.equal((await read(await response)).status, 504);
  });

  test(`the origin can refuse an upload ${kind} before it ends`, async () => {
    const { outgoing, response, reply } = await bothEnds({ method: "POST", headers, firstChunk: half });
    reply.writeHead(413).end();
    assert.equal((await response).statusCode, 413);
    outgoing.destroy();
  });

  test(`an upload ${kind} that the client breaks off does not look complete`, async () => {
    const { outgoing, response, request } = await bothEnds({ method: "POST", headers, firstChunk: half });
    outgoing.destroy();
    await Promise.all([assert.rejects(response), assert.rejects(text(request), { code: "ECONNRESET" })]);
  });
}

const connect = (path, headers) => new WebSocket(edge.url + path, ["chat"], { headers });

test("a WebSocket with a token carries messages both ways, past ORIGIN_TIMEOUT", async () => {
  const client = connect("/live?room=1", { authorization: `Bearer ${token}`, x_auth_id: "forged" });
  const [[server, request], [upgrade]] = await Promise.all([
    once(sockets, "connection"),
    once(client, "upgrade"),
    once(client, "open"),
  ]);
  assert.deepEqual([upgrade.statusCode, client.protocol], [101, "chat"]);
  assert.deepEqual(
    [request.url, request.headers["x-auth-kind"], request.headers.x_auth_id],
    ["/live?room=1", "user", undefined],
  );

  client.send("hello");
  assert.deepEqual(await once(server, "message"), [Buffer.from("hello"), false]);
  await outlastTimeout();
  server.send(block.subarray(0, 100_000));
  assert.deepEqual(await once(client, "message"), [block.subarray(0, 100_000), true]);
  client.close(4000, "done");
  assert.deepEqual(await once(server, "close"), [4000, Buffer.from("done")]);
});

test("a WebSocket is refused without a token, and when the origin refuses it", async () => {
  const refusal = async (...args) => read((await once(connect(...args), "unexpected-response"))[1]);
  const ours = await refusal("/live", {});
  assert.deepEqual([ours.status, Object.keys(ours.body)], [401, ["error"]]);
  const theirs = await refusal("/closed", { authorization: `Bearer ${token}` });
  assert.deepEqual([theirs.status, theirs.text], [401, "Unauthorized"]);
});
