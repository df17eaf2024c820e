// The promises of docs/security.md, each from end to end. The tests of each feature go into the details.
import assert from "node:assert/strict";
import { afterEach, test } from "node:test";
import { jwtVerify, SignJWT } from "jose";
import { ADMIN, bodyOf, FRONTEND } from "../support/client.js";
import {
  assertBadRefreshToken,
  assertEnded,
  assertPasses,
  assertRetryLater,
  assertRevoked,
  REVOKED,
} from "../support/expect.js";
import { atOnce, edgeForFile, edgeForTest } from "../support/fixtures.js";
import { send } from "../support/http.js";
import { Management } from "../support/management.js";
import { warmUp } from "../support/probe.js";

const GRACE = 600;
const edge = await edgeForFile({ instances: 3, probe: true, settings: { REFRESH_GRACE: String(GRACE) } });
const [, idle, cold] = edge.instances;
const root = await Management.signIn(edge);
const advanceClocks = (seconds) => Promise.all(edge.instances.map(({ probe }) => probe.advanceClock(seconds)));
afterEach(() => Promise.all(edge.instances.map(({ probe }) => probe.reset())));

test("promise: A preflight reaches the origin only on a path that a guest may use.", async () => {
  const headers = { origin: "https://app.test", "access-control-request-method": "GET" };
  edge.origin.requests.length = 0;
  const { status, text } = await send(edge.url, "/admin/report", { method: "OPTIONS", headers });
  await send(edge.url, "/public/report", { method: "OPTIONS", headers });
  assert.deepEqual(
    edge.origin.requests.map(({ url }) => url),
    ["/public/report"],
  );
  assert.deepEqual([status, text], [204, ""]);
});

test("promise: The origin can tell a request that passed the gate from one that did not.", async () => {
  const key = Buffer.from(edge.settings.ORIGIN_SECRET);
  const verify = (headers, secondsLater = 0) =>
    jwtVerify(headers["x-auth-assertion"], key, {
      algorithms: ["HS256"],
      currentDate: new Date(Date.now() + secondsLater * 1000),
    });
  const forged = await new SignJWT({ kind: "admin" }).setProtectedHeader({ alg: "HS256" }).sign(Buffer.alloc(32));
  const headers = { "x-auth-kind": "admin", "x-auth-assertion": forged };

  await assert.rejects(verify(bodyOf(await send(edge.origin.url, "/public/x?a", { headers })).headers), /signature/);
  const passed = bodyOf(await send(edge.url, "/public/x?a", { headers })).headers;
  assert.partialDeepStrictEqual((await verify(passed)).payload, { kind: "guest", htm: "GET", htu: "/public/x?a" });
  await assert.rejects(verify(passed, 60), { code: "ERR_JWT_EXPIRED" });
});

test("promise: A revoked access token stops passing, also in cold and idle isolates.", async () => {
  const { access_token: token } = await edge.signIn();
  await warmUp(idle, token);
  bodyOf(await edge.logout(token), 204);
  await advanceClocks(10);
  await assertRevoked(cold, token);
  await assertRevoked(idle, token);
});

test("promise: A revoked token is refused by refresh, introspection, self-service and management.", async () => {
  const { credentials } = await root.newClient({ introspect: true });
  const { access_token: token, refresh_token } = await edge.signIn(ADMIN);
  const uses = async () => [
    ...(await Promise.all(
      [token, refresh_token].map(
        async (one) => bodyOf(await idle.call("/oauth/introspect", { form: { ...credentials, token: one } })).active,
      ),
    )),
    (await idle.call("/security/account", { token })).status,
    (await idle.call("/security/admin/users", { token })).status,
    (await idle.tryRefresh(refresh_token, ADMIN)).status,
  ];
  await warmUp(idle, token);
  assert.deepEqual(await uses(), [true, true, 200, 200, 200]);
  bodyOf(await edge.logout(token), 204);
  assert.deepEqual(await uses(), [false, false, 401, 401, 401]);
});

test("promise: A login session never has two valid refresh tokens. Reusing an old one ends the session.", async () => {
  const first = await edge.signIn();
  const racing = await atOnce(9, (index) => edge.instances[index % 3].refresh(first.refresh_token));
  assert.equal(new Set(racing.map(({ refresh_token }) => refresh_token)).size, 1);
  await advanceClocks(GRACE + 1);
  assertBadRefreshToken(await edge.tryRefresh(first.refresh_token), REVOKED);
  await assertEnded(edge, racing[0]);
});

test("promise: A client that retries a failed refresh is not logged out.", async () => {
  let tokens = await edge.signIn();
  for (const on of ["d1", "kv"]) {
    for (const after of [false, true]) {
      await edge.probe.inject({ on, after, writes: true, effect: "error" });
      assertRetryLater(await edge.tryRefresh(tokens.refresh_token), 503);
      await edge.probe.heal();
      await advanceClocks(GRACE / 2);
      tokens = await idle.refresh(tokens.refresh_token);
      await assertPasses(edge, tokens.access_token);
    }
  }
});

test("promise: A sign-in that races with a password change does not survive that change.", async () => {
  for (const after of [false, true]) {
    const { path, credentials } = await root.newUser();
    await idle.probe.inject({ on: "d1", sql: "INTO login_sessions", effect: "hold", after, times: 1 });
    const racing = idle.trySignIn(credentials);
    await idle.probe.untilHeld();
    await root.patch(path, { password: "another password" });
    await idle.probe.heal();
    const { status, body } = await racing;
    assert.equal(status === 200, after, "tokens are issued only if the login session was stored first");
    if (after) await assertEnded(edge, body);
  }
});

/** What each column of "When storage fails" gets from an instance under this fault. */
async function statusesUnder(fault, { instance = edge, isWarm = true, secondsLater = 0 } = {}) {
  const [{ access_token: token, refresh_token }, leaving] = [await edge.signIn(), await edge.signIn()];
  if (isWarm) await warmUp(instance, token);
  await instance.probe.inject(fault);
  await advanceClocks(secondsLater);
  const status = async (...args) => (await instance.call(...args)).status;
  const statuses = {
    gate: [await status("/users/1", { token }), await status("/public/x", { token }), await status("/public/x")],
    tokens: [(await instance.trySignIn()).status, (await instance.tryRefresh(refresh_token, FRONTEND)).status],
    logout: (await instance.logout(leaving.access_token)).status,
    management: await status("/security/admin/users", { token: root.token }),
  };
  await instance.probe.reset();
  return statuses;
}

const UNAFFECTED = { gate: [200, 200, 200], tokens: [200, 200], logout: 204, management: 200 };
const WITHOUT_D1 = { gate: [503, 503, 200], tokens: [503, 503], logout: 503, management: 503 };
const D1_DOWN = { on: "d1", effect: "error" };

test("promise: D1 is down, and the isolate has a complete copy of the log", async () => {
  assert.deepEqual(await statusesUnder(D1_DOWN, { secondsLater: 240 }), { ...WITHOUT_D1, gate: UNAFFECTED.gate });
  assert.deepEqual(await statusesUnder(D1_DOWN, { secondsLater: 311 }), WITHOUT_D1);
});

test("promise: KV is down, or answers 429", async () => {
  for (const fault of [{ on: "kv" }, { on: "kv.put", message: "KV PUT failed: 429 Too Many Requests" }]) {
    assert.deepEqual(await statusesUnder({ ...fault, effect: "error" }), { ...UNAFFECTED, tokens: [503, 503] });
  }
});

test("promise: KV has not yet caught up with a write", async () => {
  assert.deepEqual(await statusesUnder({ on: "kv.get", effect: "miss" }, { secondsLater: 14 * 60 }), UNAFFECTED);
});

test("promise: D1 is down, and the isolate has no copy of the log", async () => {
  await edge.restart();
  assert.deepEqual(await statusesUnder(D1_DOWN, { instance: cold, isWarm: false, secondsLater: 10 }), WITHOUT_D1);
});

test("promise: The rate limiter fails", async (t) => {
  const broken = {
    name: "limiter",
    modules: true,
    script: `import { WorkerEntrypoint } from 'cloudflare:workers';
      export default class extends WorkerEntrypoint { limit() { console.log('{"event":"limiter_asked"}'); throw new Error('down'); } }`,
  };
  const worker = { serviceBindings: { SIGN_IN_LIMITER: "limiter" } };
  const own = await edgeForTest(t, { worker, extraWorkers: [broken], settings: { THROTTLE_FAILURES: "1" } });
  await assertPasses(own, (await own.refresh((await own.signIn()).refresh_token)).access_token);
  await own.logged({ event: "limiter_asked" });
  bodyOf(await own.trySignIn({ password: "a guess" }), 400);
  assertRetryLater(await own.trySignIn(), 429);
});

test("promise: A setting is invalid", async () => {
  const { access_token: token, refresh_token } = await edge.signIn();
  await edge.restart({ REVOCATION_DELAY: "soon" });
  const answers = [
    edge.call("/users/1", { token }),
    edge.call("/public/x"),
    edge.trySignIn(),
    edge.tryRefresh(refresh_token),
    edge.logout(token),
    root.send("GET", "users"),
  ];
  for (const answer of await Promise.all(answers)) bodyOf(answer, 500);
});
