// `read_ahead`. D1 is held, so that what happens before the check has passed can be watched.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { after, afterEach, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { edgeForFile } from "../../support/fixtures.js";
import { until } from "../../support/until.js";

const SECRET = "only for the caller";
const seen = [];
const origin = createServer((request, response) => {
  const { method, url, headers } = request;
  const received = { method, url, kind: headers["x-auth-kind"], isClosed: false };
  seen.push(received);
  response.on("close", () => (received.isClosed = true));
  if (url.endsWith("/drop")) return request.socket.destroy();
  const text = received.kind === "guest" ? "for anyone" : SECRET;
  response.writeEarlyHints({ link: `</${encodeURIComponent(text)}>; rel=preload` });
  response.writeHead(url.endsWith("/moved") ? 302 : 200, { "x-note": text, location: `http://${headers.host}/there` });
  return url.endsWith("/endless") ? response.write(text) : response.end(text);
});
origin.keepAliveTimeout = 0;
await once(origin.listen(0, "127.0.0.1"), "listening");
after(() => origin.close().closeAllConnections());

const ROUTES = JSON.stringify([
  { path: "/ahead/careful/*", allow: ["user"] },
  { path: "/ahead/*", allow: ["user"], read_ahead: true },
  { path: "/open/*", allow: ["guest"], read_ahead: true },
  { path: "/admin/*", allow: ["admin"], read_ahead: true },
  { path: "/*", allow: ["user"] },
]);
const edge = await edgeForFile({
  instances: 2,
  probe: true,
  originUrl: `http://127.0.0.1:${origin.address().port}`,
  // With no delay, every request has to ask D1.
  settings: { ROUTES, REVOCATION_DELAY: "0", LOG_ALLOWED: "true" },
});
const [, gate] = edge.instances;
const { access_token: live } = await edge.signIn();
afterEach(async () => {
  await gate.probe.reset();
  seen.length = 0;
});

async function revokedToken() {
  const { access_token } = await edge.signIn();
  await edge.logout(access_token);
  return access_token;
}

/** Sends a request over a bare socket, and returns while its check is held. */
async function whileChecking(line, token, rest = "\r\n") {
  await gate.probe.reset();
  await gate.probe.inject({ on: "d1", effect: "hold" });
  const socket = connect(new URL(gate.url).port, "127.0.0.1").setEncoding("utf8");
  const client = { received: "" };
  socket.on("data", (text) => (client.received += text));
  const closed = once(socket, "close");
  socket.write(`${line} HTTP/1.1\r\nhost: edge.test\r\nconnection: close\r\nauthorization: Bearer ${token}\r\n${rest}`);
  await gate.probe.untilHeld();
  client.finish = async () => {
    await sleep(100);
    assert.equal(client.received, "", "something left before the check had passed");
    await gate.probe.heal();
    await until(() => client.received.includes("\r\n\r\n"), "an answer");
    await Promise.race([closed, sleep(500)]);
    socket.destroy();
    return client.received;
  };
  return client;
}

const untilSeen = () => until(() => seen.length > 0, "the request at the origin");

for (const method of ["GET", "HEAD"]) {
  test(`a ${method} reaches the origin once, during the check, and its answer leaves after it`, async () => {
    const client = await whileChecking(`${method} /ahead/1`, live);
    await untilSeen();
    assert.match(await client.finish(), new RegExp(`^HTTP/1.1 200.*x-note: ${SECRET}`, "is"));
    assert.deepEqual(
      seen.map((request) => [request.method, request.kind]),
      [[method, "user"]],
    );
  });
}

test("an answer that went ahead is amended like any other, and a failure is reported like any other", async () => {
  assert.match(await (await whileChecking("GET /ahead/moved", live)).finish(), /location: http:\/\/edge.test\/there/i);
  assert.match(await (await whileChecking("GET /ahead/drop", live)).finish(), /^HTTP\/1.1 502/);
});

test("a token that proves revoked gets nothing of the answer, and goes ahead no more", async () => {
  const token = await revokedToken();
  const client = await whileChecking("GET /ahead/endless", token);
  await untilSeen();
  const answer = await client.finish();
  assert.match(answer, /^HTTP\/1.1 401/);
  assert.doesNotMatch(answer, /only|x-note/i);
  await until(() => seen[0].isClosed, "the origin to be let go");
  assert.equal((await gate.call("/ahead/1", { token })).status, 401);
  assert.equal(seen.length, 1);
  await edge.logged({ event: "refused", path: "/ahead/1" });
  assert.deepEqual(
    edge.logs.filter(({ path }) => path === "/ahead/endless").map(({ event }) => event),
    ["refused"],
  );
});

test("on a guest rule, such a token gets a guest's answer", async () => {
  const client = await whileChecking("GET /open/1", await revokedToken());
  await untilSeen();
  const answer = await client.finish();
  assert.match(answer, /^HTTP\/1.1 200.*for anyone/s);
  assert.doesNotMatch(answer, /only/);
  assert.deepEqual(
    seen.map(({ kind }) => kind),
    ["user", "guest"],
  );
});

test("if D1 fails, the answer is 503 and nothing of the origin's", async () => {
  await gate.probe.inject({ on: "d1", effect: "error" });
  for (const path of ["/ahead/1", "/open/1"]) {
    const { status, text, headers } = await gate.call(path, { token: live });
    assert.deepEqual([status, text.includes(SECRET), headers.has("x-note")], [503, false, false]);
  }
});

const WAITING = {
  "a POST": ["POST /ahead/1", "content-length: 0\r\n\r\n"],
  "a DELETE": ["DELETE /ahead/1"],
  "an OPTIONS": ["OPTIONS /ahead/1"],
  "an upgrade": [
    "GET /ahead/1",
    "upgrade: websocket\r\nsec-websocket-version: 13\r\nsec-websocket-key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n",
  ],
  "a GET with a body": ["GET /ahead/1", "content-length: 2\r\n\r\nhi"],
  "a rule without read_ahead": ["GET /other"],
  "a path that can be read as one without": ["GET /ahead/%63areful/1"],
  "a caller who lacks the role": ["GET /admin/1"],
};

for (const [name, [line, rest]] of Object.entries(WAITING)) {
  test(`${name} does not go ahead`, async () => {
    const client = await whileChecking(line, await revokedToken(), rest);
    assert.match(await client.finish(), /^HTTP\/1.1 401/);
    assert.deepEqual(seen, []);
  });
}

test("nor does a forged or an expired token", async () => {
  assert.equal((await gate.call("/ahead/1", { token: `${live.slice(0, -8)}AAAAAAAA` })).status, 401);
  await gate.probe.advanceClock(86_400);
  assert.equal((await gate.call("/ahead/1", { token: live })).status, 401);
  await sleep(100);
  assert.deepEqual(seen, []);
});
