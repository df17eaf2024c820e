import assert from "node:assert/strict";
import { once } from "node:events";
import { after, test } from "node:test";
import { decodeJwt, jwtVerify } from "jose";
import { WebSocket } from "ws";
import { bodyOf } from "../../support/client.js";
import { startEdge } from "../../support/edge.js";
import { send, serve } from "../../support/http.js";

const originWorker = `export default {
  async fetch(request) {
    const { method, url } = request;
    if (url.endsWith('/throws')) throw new Error('internal detail');
    if (url.endsWith('/silent')) await scheduler.wait(20_000);
    if (url.endsWith('/moved')) return Response.redirect(new URL('elsewhere', url));
    if (request.headers.has('upgrade')) {
      const [webSocket, server] = Object.values(new WebSocketPair());
      server.accept();
      server.addEventListener('message', ({ data }) => server.send(data + ' ' + request.headers.get('x-auth-kind')));
      return new Response(null, { status: 101, webSocket });
    }
    return Response.json({ method, url, headers: Object.fromEntries(request.headers), body: await request.text() });
  },
};`;

const edge = await startEdge({ originWorker, settings: { ORIGIN_TIMEOUT: "2", CORS_ORIGINS: "https://app.test" } });
after(() => edge.stop());
const token = (await edge.signIn()).access_token;

test("the bound Worker gets the request, the identity and the assertion", async () => {
  const headers = { "x-auth-roles": "admin" };
  const request = bodyOf(await edge.call("/queues/%2F?a=1", { method: "PATCH", token, headers, body: "text" }));
  const { pathname, search } = new URL(request.url);
  assert.deepEqual([request.method, pathname + search, request.body], ["PATCH", "/queues/%2F?a=1", "text"]);
  assert.deepEqual(request.headers["x-auth-roles"].split(",").toSorted(), ["guest", "user"]);
  assert.equal(request.headers.authorization, undefined);
  const { payload } = await jwtVerify(request.headers["x-auth-assertion"], Buffer.from(edge.settings.ORIGIN_SECRET));
  assert.deepEqual([payload.htm, payload.htu], ["PATCH", "/queues/%2F?a=1"]);
});

test("the bound Worker gets the path that the rules saw, however the client spelt it", async () => {
  for (const target of ["/admin/%2e%2e/public/x", "/admin/x\\..\\..\\public/x", "/admin/../public/x"]) {
    const { url, headers } = bodyOf(await send(edge.url, target));
    assert.equal(url, `${edge.url}/public/x`);
    assert.equal(decodeJwt(headers["x-auth-assertion"]).htu, "/public/x");
  }
});

test("no cache lies in between, so a file is asked for without Authorization", async () => {
  assert.equal(bodyOf(await edge.call("/me/invoice.pdf", { token })).headers.authorization, undefined);
});

test("a refused request does not reach it", async () => {
  assert.equal((await edge.call("/users/throws")).status, 401);
});

test("a redirect comes back on the public host", async () => {
  const { status, headers } = await edge.call("/public/moved");
  assert.deepEqual([status, headers.get("location")], [302, `${edge.url}/public/elsewhere`]);
});

test("a WebSocket from a listed browser origin reaches it", async () => {
  const socket = new WebSocket(`${edge.url}/live`, {
    origin: "https://app.test",
    headers: { authorization: `Bearer ${token}` },
  });
  await once(socket, "open");
  socket.send("hello");
  assert.equal(String((await once(socket, "message"))[0]), "hello user");
  socket.terminate();
});

test("a Worker that throws gives 502 without its message, and a silent one 504", async () => {
  const thrown = await edge.call("/public/throws");
  assert.equal(thrown.status, 502);
  assert.doesNotMatch(thrown.text, /internal detail/);
  assert.equal((await edge.call("/public/silent")).status, 504);
});

test("with ORIGIN_URL as well, the binding carries requests addressed to that URL", async (t) => {
  const network = await serve((_request, response) => response.writeHead(500).end("went over the network"));
  t.after(network.stop);
  await edge.restart({ ORIGIN_URL: `${network.url}/base` });
  assert.equal(bodyOf(await edge.call("/public/x?a")).url, `${network.url}/base/public/x?a`);
});
