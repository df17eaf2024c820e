// No input should cause a trap. If one ever does, it must cost one request and let nothing through.
import assert from "node:assert/strict";
import { test } from "node:test";
import { bodyOf } from "../../support/client.js";
import { assertRetryLater } from "../../support/expect.js";
import { atOnce, edgeForTest } from "../../support/fixtures.js";
import { serve } from "../../support/http.js";
import { warmUp } from "../../support/probe.js";
import { until } from "../../support/until.js";
import { assertPage, Visitor } from "../../support/visitor.js";

test("a trap gives 500, and a new Wasm instance serves the next request", async (t) => {
  const edge = await edgeForTest(t, { probe: true });
  const [token, revoked] = [(await edge.signIn()).access_token, (await edge.signIn()).access_token];
  bodyOf(await edge.logout(revoked), 204);
  await warmUp(edge, token);
  const forwarded = edge.origin.requests.length;

  await edge.probe.trap();
  assert.equal((await edge.call("/users/1", { token })).status, 500);
  assert.equal(edge.origin.requests.length, forwarded);

  assert.equal(bodyOf(await edge.call("/users/1", { token })).headers["x-auth-kind"], "user");
  assert.equal((await edge.probe.wasmMemory()).instances, 2);
  bodyOf(await edge.call("/users/1", { token: revoked }), 401);
  await edge.signIn();
});

const ROUTES = [
  { path: "/public/*", allow: ["guest"] },
  { path: "/*", allow: ["user"], browser: "user", read_ahead: true },
];
const APP = "https://app.test";

test("promise: A trap does not fail a response that is on its way from the origin.", async (t) => {
  const held = [];
  const origin = await serve((request, response) => (request.resume(), held.push(response)));
  t.after(() => origin.stop());
  const edge = await edgeForTest(t, { probe: true, originUrl: origin.url, settings: { ROUTES } });
  const token = (await edge.signIn()).access_token;
  const visitor = new Visitor(edge);
  await edge.probe.configure({ BROWSER_SIGN_IN: "true" });
  await visitor.signIn(undefined, "/security/ui/sign-in?return_to=/security/ui/account");

  // The settings, the origin's status and headers, and the headers that the client must get.
  const cases = [
    [{}, 200, {}, {}],
    [{ CORS_ORIGINS: APP }, 200, {}, { "access-control-allow-origin": APP }],
    [{ LOG_ALLOWED: "true" }, 200, {}, {}],
    [{}, 201, { location: `${origin.url}/made` }, { location: `${edge.url}/made` }],
    [{ BROWSER_SIGN_IN: "true" }, 200, { "set-cookie": ["a=b", "edge-auth-user=c"] }, { "set-cookie": "a=b" }],
    [
      { ORIGIN_URL: `${origin.url}/base` },
      200,
      { "set-cookie": "a=b; Path=/base/x" },
      { "set-cookie": "a=b; Path=/x" },
    ],
    // Each request has waited for D1 first.
    [
      { REVOCATION_DELAY: "0", BROWSER_SIGN_IN: "true", CORS_ORIGINS: APP },
      200,
      {},
      { "access-control-allow-origin": APP },
    ],
  ];
  for (const [settings, status, sent, expected] of cases) {
    await edge.probe.configure(settings);
    const headers = { origin: APP, "sec-fetch-site": "same-origin" };
    const send = [
      () => edge.call("/orders", { token, headers }),
      () => edge.call("/public/orders", { json: {}, headers }),
      () =>
        settings.BROWSER_SIGN_IN
          ? visitor.call("/orders", { json: {}, headers })
          : edge.call("/orders", { token, headers }),
    ];
    const answers = atOnce(8, (index) => (send[index] ?? (() => edge.call("/orders", { token, json: {}, headers })))());
    await until(() => held.length === 8, "eight requests at the origin");
    await edge.probe.untilSettled();
    await edge.probe.trap();
    assert.equal((await edge.call("/orders", { token })).status, 500);
    for (const response of held.splice(0)) response.writeHead(status, sent).end("done");
    for (const answer of await answers) {
      assert.deepEqual([answer.status, answer.text], [status, "done"], JSON.stringify(settings));
      for (const [name, value] of Object.entries(expected)) assert.equal(answer.headers.get(name), value);
    }
  }
});

/** Two requests that wait for D1 in the gate and two that do so in the issuer, when `module` traps. */
async function waitingDuringTrap(t, module) {
  const edge = await edgeForTest(t, {
    probe: true,
    settings: { ROUTES, REVOCATION_DELAY: "0", BROWSER_SIGN_IN: "true", CORS_ORIGINS: APP },
  });
  const [token, visitor] = [(await edge.signIn()).access_token, new Visitor(edge)];
  await visitor.signIn();
  await edge.probe.inject({ on: "d1", effect: "hold" });
  const waiting = [
    edge.call("/orders", { token, json: {}, headers: { origin: APP } }),
    visitor.open("/orders"),
    edge.trySignIn(),
    visitor.open("/security/ui/account"),
  ];
  await edge.probe.untilHeld(waiting.length);
  await edge.probe.trap(module);
  // The issuer's request has begun to wait by the time it traps.
  if (module === "gate") assert.equal((await edge.call("/public/a")).status, 500);
  else assertRetryLater(await edge.call("/security/account", { token }), 503);
  await edge.probe.heal();
  const [proxied, proxiedPage, grant, page] = await Promise.all(waiting);
  return { edge, token, proxied, proxiedPage, grant, page };
}

test("a trap in the gate gives the requests that wait in it 503, and leaves the issuer alone", async (t) => {
  const { edge, token, proxied, proxiedPage, grant, page } = await waitingDuringTrap(t, "gate");
  assertRetryLater(proxied, 503);
  assert.equal(proxied.headers.get("access-control-allow-origin"), APP);
  assertPage(proxiedPage, 503);
  assert.ok(!edge.origin.requests.some(({ method }) => method === "POST"));
  bodyOf(await edge.call("/orders", { token: bodyOf(grant).access_token }));
  assertPage(page, 200);
  bodyOf(await edge.call("/orders", { token }));
  assert.deepEqual((await edge.probe.wasmMemory()).started, { gate: 2, issuer: 1 });
});

test("a trap in the issuer gives the requests that wait in it 503, and disturbs no proxied request", async (t) => {
  const { edge, proxied, proxiedPage, grant, page } = await waitingDuringTrap(t, "issuer");
  assert.deepEqual([proxied.status, proxiedPage.status], [200, 200]);
  assert.equal(bodyOf(grant, 503).error, "temporarily_unavailable");
  assertPage(page, 503);
  await edge.signIn();
  assert.deepEqual((await edge.probe.wasmMemory()).started, { gate: 1, issuer: 2 });
});

test("a cookie is renewed although the issuer traps meanwhile", async (t) => {
  const edge = await edgeForTest(t, {
    probe: true,
    settings: { ROUTES, BROWSER_SIGN_IN: "true", ACCESS_TOKEN_TTL: "60" },
  });
  const visitor = new Visitor(edge);
  await visitor.signIn();
  await edge.probe.advanceClock(61);
  const token = (await edge.signIn()).access_token;
  await edge.probe.inject({ on: "d1", effect: "hold" });
  const waiting = visitor.open("/orders");
  await edge.probe.untilHeld(1);
  await edge.probe.trap("issuer");
  assert.equal((await edge.call("/security/account", { token })).status, 503);
  await edge.probe.heal();
  const answer = await waiting;
  assert.equal(answer.status, 200);
  assert.match(answer.headers.get("set-cookie"), /edge-auth-user=eac1_/);
});

test("an isolate that only proxies never starts the issuer", async (t) => {
  const edge = await edgeForTest(t, { probe: true, settings: { ROUTES, BROWSER_SIGN_IN: "true" } });
  bodyOf(await edge.call("/public/a"));
  bodyOf(await edge.call("/orders", { token: "a.b.c" }), 401);
  assert.deepEqual((await edge.probe.wasmMemory()).started, { gate: 1 });
  await edge.signIn();
  assert.deepEqual((await edge.probe.wasmMemory()).started, { gate: 1, issuer: 1 });
});
