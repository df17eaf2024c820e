import assert from "node:assert/strict";
import { once } from "node:events";
import { after, test } from "node:test";
import { startEdge } from "../../support/edge.js";
import { send, serve } from "../../support/http.js";

const APP = "https://app.test";
let handle;
const origin = await serve((request, response) => handle(request, response));
const edge = await startEdge({
  originUrl: origin.url,
  settings: { ORIGIN_TIMEOUT: "1", CORS_ORIGINS: APP, COMPAT: "dotkernel" },
});
after(() => Promise.all([edge.stop(), origin.stop()]));

async function assertFault(path, status, options) {
  const answer = await send(edge.url, path, { ...options, headers: { origin: APP } });
  assert.equal(answer.status, status);
  assert.match(answer.body.error.messages[0], /origin/i);
  assert.doesNotMatch(answer.text, new RegExp(origin.host.replace(":", "|")));
  assert.equal(answer.headers["access-control-allow-origin"], APP);
  const line = await edge.logged({ event: "fault", path, status });
  assert.ok(line.cause && line.request_id);
}

test("a silent origin gives 504, and its connection is closed", async () => {
  for (const options of [{}, { method: "POST", body: "small" }]) {
    const closed = new Promise((resolve) => (handle = (_request, response) => resolve(once(response, "close"))));
    await assertFault("/public/silent", 504, options);
    await closed;
  }
});

test("an origin that hangs up gives 502, and a POST is not sent twice", async () => {
  let asked = 0;
  handle = (request) => {
    asked++;
    request.socket.destroy();
  };
  await assertFault("/public/hangs-up", 502, { method: "POST", body: "once" });
  assert.equal(asked, 1);
});

test("an origin that does not speak HTTP gives 502", async () => {
  handle = (request) => request.socket.end("220 mail ready\r\n\r\n");
  await assertFault("/public/not-http", 502);
});

test("an origin that is down gives 502, and is used again when it is back", async () => {
  const { port } = origin.server.address();
  await origin.stop();
  await assertFault("/public/down", 502);
  await assertFault("/public/down-upload", 502, { method: "POST", body: "x".repeat(70_000) });

  handle = (_request, response) => response.end("back");
  await once(origin.server.listen(port, "127.0.0.1"), "listening");
  assert.equal((await send(edge.url, "/public/x")).text, "back");
});

test("an answer that the runtime cannot copy, such as a 600, is a 502", async () => {
  handle = (_, response) => response.writeHead(600).end("odd");
  await assertFault("/public/odd", 502);
});
