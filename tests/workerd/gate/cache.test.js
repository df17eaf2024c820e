// Local workerd has no CDN cache, so a stand-in for one sits between the Worker and Express.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import express from "express";
import { ADMIN, USER } from "../../support/client.js";
import { edgeForFile } from "../../support/fixtures.js";
import { send, serve } from "../../support/http.js";

const app = express().use((request, response) => response.json({ identity: request.get("x-auth-identity") }));
const origin = await serve(app);

const stored = new Map();
let lastHeaders;
/** As another Cloudflare zone does: it goes by the extension, and of the request heeds only Authorization. */
const sharedCache = await serve(async ({ method, url, headers }, response) => {
  lastHeaders = headers;
  const cacheable =
    /\.(pdf|csv|png|js|zip|docx)$/i.test(decodeURIComponent(url.split("?")[0])) && !headers.authorization;
  const answer = (cacheable && stored.get(url)) || (await send(origin.url, url, { method, headers }));
  if (cacheable) stored.set(url, answer);
  response.writeHead(answer.status, answer.headers).end(answer.bytes);
});
after(() => Promise.all([origin.stop(), sharedCache.stop()]));

const edge = await edgeForFile({ originUrl: sharedCache.url });
const user = (await edge.signIn()).access_token;
const admin = (await edge.signIn(ADMIN)).access_token;
const directives = () => lastHeaders["cache-control"]?.split(/\s*,\s*/) ?? [];

const FILES = [
  "/me/invoice.pdf",
  "/me/INVOICE.PDF",
  "/me/export.csv?year=2026",
  "/me/a.b.docx",
  "/me/scan%2Epng",
  "/me/scan.%70ng",
  "/public/report.pdf",
  "/v1.2/me/a%2Epdf",
];

test("promise: One caller's file does not reach another through a shared cache.", async (t) => {
  for (const path of FILES) {
    await t.test(path, async () => {
      for (const [token, identity] of [
        [user, USER.username],
        [admin, "admin"],
      ]) {
        assert.deepEqual((await send(edge.url, path, { token })).body, { identity });
        assert.ok(directives().includes("no-store"));
        assert.ok(!JSON.stringify(lastHeaders).includes(token.split(".")[2]));
      }
    });
  }
});

test("a guest's request may use the cache", async () => {
  assert.deepEqual((await send(edge.url, "/public/logo.png")).body, { identity: "guest" });
  assert.deepEqual([directives(), lastHeaders.pragma, stored.has("/public/logo.png")], [[], undefined, true]);
});

test("a request that no cache would keep has no Authorization", async () => {
  for (const [method, path] of [
    ["GET", "/users/1"],
    ["GET", "/users/1?file=a.pdf"],
    ["PUT", "/me/invoice.pdf"],
  ]) {
    await send(edge.url, path, { method, token: user });
    assert.equal(lastHeaders.authorization, undefined, path);
  }
});

test("a conditional request of a signed-in caller gets 304 from Express", async () => {
  for (const [method, path] of [
    ["GET", "/users/1"],
    ["HEAD", "/users/1"],
    ["GET", "/me/photo.png"],
  ]) {
    const { etag } = (await send(edge.url, path, { token: user })).headers;
    for (const sent of [{}, { "cache-control": "max-age=0" }]) {
      const headers = { ...sent, "if-none-match": etag };
      assert.equal((await send(edge.url, path, { method, token: user, headers })).status, 304, `${method} ${path}`);
      assert.deepEqual([directives(), lastHeaders.pragma], [[...Object.values(sent), "no-store"], "no-store"]);
      assert.equal((await send(edge.url, path, { method, token: admin, headers })).status, 200);
    }
  }
});

test("the client's own no-cache still reaches Express", async () => {
  const { etag } = (await send(edge.url, "/users/1", { token: user })).headers;
  const headers = { "if-none-match": etag, "cache-control": "no-cache" };
  assert.equal((await send(edge.url, "/users/1", { token: user, headers })).status, 200);
});

test("OMIT_CACHE_MARKER spares an origin that refuses an Authorization it does not know", async () => {
  await edge.restart({ OMIT_CACHE_MARKER: true });
  await send(edge.url, "/me/elsewhere.pdf", { token: user });
  assert.deepEqual(
    [lastHeaders["x-auth-identity"], lastHeaders.authorization, directives()],
    [USER.username, undefined, ["no-store"]],
  );
});
