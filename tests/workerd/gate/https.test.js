import assert from "node:assert/strict";
import { test } from "node:test";
import { USER } from "../../support/client.js";
import { edgeForFile } from "../../support/fixtures.js";
import { send } from "../../support/http.js";

// The Worker's socket speaks plain http. This Worker hands it the same request as Cloudflare does after TLS.
const overTls = {
  name: "tls",
  modules: true,
  script: `export default { fetch: (request, env) => env.EDGE.fetch(new Request(request.url.replace('http:', 'https:'), request)) };`,
  serviceBindings: { EDGE: "edge0" },
  routes: ["tls.example.test/*"],
};
const edge = await edgeForFile({ settings: { REQUIRE_HTTPS: "true" }, extraWorkers: [overTls] });
const { access_token: token } = await edge.signIn();

const HOST = "api.example.test";
const signIn = {
  method: "POST",
  headers: { "content-type": "application/json" },
  body: JSON.stringify({ grant_type: "password", ...USER }),
};
const at = (host, target, options = {}, url = edge.url) =>
  send(url, target, { ...options, headers: { host, ...options.headers } });

test("a GET or HEAD without credentials is sent to https", async () => {
  edge.origin.requests.length = 0;
  for (const method of ["GET", "HEAD"]) {
    for (const target of ["/", "/public/a%2Fb?q=%20&r", "/users/1", "/.well-known/jwks.json", "//other.test/x"]) {
      const { status, headers } = await at(HOST, target, { method });
      assert.deepEqual([status, headers.location], [308, `https://${HOST}${target}`]);
    }
  }
  assert.deepEqual(edge.origin.requests, []);
});

test("promise: No password or token is accepted over plain http.", async () => {
  edge.origin.requests.length = 0;
  const claims = {
    "x-forwarded-proto": "https",
    forwarded: "proto=https",
    "x-forwarded-host": "localhost",
    "cf-connecting-ip": "127.0.0.1",
  };
  const requests = [
    ["/security/generate-token", signIn],
    ["/oauth/token", signIn],
    ["/users/1", { token }],
    ["/users/1", { token, headers: claims }],
    ["/security/account", { token }],
    ["/public/x", { headers: { authorization: "Basic YTpi" } }],
    ["/public/x", { method: "POST", body: "a" }],
    [
      "/public/x",
      { method: "OPTIONS", headers: { origin: "https://app.test", "access-control-request-method": "GET" } },
    ],
  ];
  for (const [target, options] of requests) {
    const { status, headers, text } = await at(HOST, target, options);
    assert.deepEqual([status, headers.location], [403, undefined], target);
    assert.match(text, /https/i);
  }
  assert.deepEqual(edge.origin.requests, []);
});

test("loopback is exempt, and names that only look like it are not", async () => {
  for (const host of ["localhost", "LOCALHOST:8787", "127.0.0.1:8787", "127.8.9.1", "[::1]:8787"]) {
    assert.equal((await at(host, "/users/1", { token })).status, 200, host);
  }
  for (const host of [
    "localhost.example.test",
    "127.0.0.1.example.test",
    "notlocalhost",
    "128.0.0.1",
    "[2001:db8::1]",
  ]) {
    assert.equal((await at(host, "/users/1", { token })).status, 403, host);
  }
});

test("over https nothing changes", async () => {
  const { access_token } = (await at("tls.example.test", "/oauth/token", signIn, edge.entryUrl)).body;
  const { body } = await at("tls.example.test", "/users/1", { token: access_token }, edge.entryUrl);
  assert.equal(body.headers["x-forwarded-proto"], "https");
});

test("without REQUIRE_HTTPS, http is served", async () => {
  await edge.restart({ REQUIRE_HTTPS: undefined });
  assert.equal((await at(HOST, "/oauth/token", signIn)).status, 200);
  assert.equal((await at(HOST, "/users/1", { token })).status, 200);
});
