// Two isolates on one D1. `other` learns of a revocation only through the log.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { decodeJwt } from "jose";
import { bodyOf, FRONTEND } from "../../support/client.js";
import {
  assertBadRefreshToken,
  assertEnded,
  assertPasses,
  assertRefused,
  assertRetryLater,
  assertRevoked,
  NOT_ALLOWED,
  REVOKED,
} from "../../support/expect.js";
import { atOnce, edgeForTest, withNumbers } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";
import { warmUp } from "../../support/probe.js";
import { until } from "../../support/until.js";

async function startPair(t, settings) {
  const edge = await edgeForTest(t, { instances: 2, probe: true, settings });
  return { edge, other: edge.instances[1], tokens: await edge.signIn() };
}

test("a logout ends every token of its login session at once in the same isolate, and no other session", async (t) => {
  const { edge, tokens } = await startPair(t);
  const [refreshed, unrelated] = [await edge.refresh(tokens.refresh_token), await edge.signIn()];
  await warmUp(edge, tokens.access_token);
  bodyOf(await edge.logout(refreshed.access_token), 204);
  await assertEnded(edge, tokens);
  await assertEnded(edge, refreshed);
  await assertPasses(edge, unrelated.access_token);
  assert.equal((await assertPasses(edge, tokens.access_token, "/public/x"))["x-auth-kind"], "guest");
  await edge.logged({ event: "session_ended", session_id: decodeJwt(tokens.access_token).sid });
  assertRefused(await edge.logout(undefined), 401, NOT_ALLOWED);
});

test("on the real clock, a busy isolate passes no token later than the delay after its logout", async (t) => {
  const { edge, other, tokens } = await startPair(t, { REVOCATION_DELAY: "2" });
  await warmUp(other, tokens.access_token);
  bodyOf(await edge.logout(tokens.access_token), 204);
  const deadline = Date.now() + 2000;
  assertBadRefreshToken(await other.tryRefresh(tokens.refresh_token), REVOKED);
  while (Date.now() <= deadline) {
    await other.call("/users/1", { token: tokens.access_token });
    await sleep(50);
  }
  await assertRevoked(other, tokens.access_token);
});

for (const [name, token] of [
  ["access", "access_token"],
  ["refresh", "refresh_token"],
]) {
  test(`revoking the ${name} token stops an idle isolate on its first request after the delay`, async (t) => {
    const { edge, other, tokens } = await startPair(t);
    await warmUp(other, tokens.access_token);
    bodyOf(await edge.call("/oauth/revoke", { form: { ...FRONTEND, token: tokens[token] } }));
    await assertEnded(edge, tokens);
    await other.probe.advanceClock(10);
    await assertEnded(other, tokens);
  });
}

test("a cold isolate refuses on its first request after the delay", async (t) => {
  const { edge, other, tokens } = await startPair(t);
  await edge.logout(tokens.access_token);
  await other.probe.advanceClock(10);
  await assertRevoked(other, tokens.access_token);
});

test("a renewal that was slow to come back does not count as fresh", async (t) => {
  const { edge, other, tokens } = await startPair(t);
  await other.probe.breakCache("absent");
  await warmUp(other, tokens.access_token);
  await other.probe.inject({ on: "d1", effect: "hold", after: true, times: 1 });
  await other.probe.advanceClock(9);
  const triggering = other.call("/users/1", { token: tokens.access_token });
  await other.probe.untilHeld();
  await edge.logout(tokens.access_token);
  await other.probe.advanceClock(10);
  await other.probe.heal();
  await triggering;
  await other.probe.untilSettled();
  await assertRevoked(other, tokens.access_token);
});

test("with a delay of 0, every request asks D1", async (t) => {
  const { edge, other, tokens } = await startPair(t, { REVOCATION_DELAY: "0" });
  for (let round = 0; round < 3; round++) await assertPasses(other, tokens.access_token);
  await edge.logout(tokens.access_token);
  await assertRevoked(other, tokens.access_token);
});

test("an account's and a client's earlier tokens are voided everywhere, and later ones work", async (t) => {
  const { edge, other, tokens } = await startPair(t);
  const root = await Management.signIn(edge);
  const [user, client] = [await root.newUser(), await root.newClient({ signs_in: "user" })];
  const voided = [await edge.signIn(user.credentials), await edge.signIn(client.credentials)];
  await warmUp(other, tokens.access_token);
  await root.delete(`${user.path}/sessions`);
  await root.patch(client.path, { revoked: true });
  const later = await edge.signIn(user.credentials);
  await other.probe.advanceClock(10);
  // First by asking D1 about the one token, then from the renewed copy.
  for (let round = 0; round < 2; round++) {
    for (const { access_token } of voided) await assertRevoked(other, access_token);
    await warmUp(other, later.access_token);
  }
});

test("while D1 is down a complete copy serves for five more minutes, and then the answer is 503", async (t) => {
  const { edge, other, tokens } = await startPair(t);
  const ended = await edge.signIn();
  await edge.logout(ended.access_token);
  await other.probe.breakCache("absent");
  await warmUp(other, tokens.access_token);
  await other.probe.inject({ on: "d1", effect: "error" });
  await other.probe.advanceClock(240);
  await assertPasses(other, tokens.access_token);
  await assertRevoked(other, ended.access_token);
  await other.probe.advanceClock(71);
  assertRetryLater(await other.call("/users/1", { token: tokens.access_token }), 503);
  await assertPasses(other, undefined, "/public/x");
  await other.probe.heal();
  await assertPasses(other, tokens.access_token);
});

test("promise: D1 hangs, and the isolate has a complete copy of the log", async (t) => {
  const { edge, other, tokens } = await startPair(t);
  const ended = await edge.signIn();
  await edge.logout(ended.access_token);
  const many = await atOnce(4, async () => (await edge.signIn()).access_token);
  await warmUp(other, tokens.access_token);
  await other.probe.inject({ on: "d1", effect: "hold" });
  await other.probe.advanceClock(11);
  // D1 is held until `heal`, so an answer before the deadline did not wait for it.
  const assertServed = async (token) =>
    bodyOf(await other.call("/users/1", { token, signal: AbortSignal.timeout(20_000) }));
  await assertServed(tokens.access_token);

  for (const pause of [0, 7, 30]) {
    await other.probe.advanceClock(pause);
    // After a pause D1 may be well again, so the copy does not stand in until a request has seen it hang.
    await assertServed(tokens.access_token);
    const burst = () => atOnce(40, (index) => assertServed(many[index % many.length]));
    const { length } = await other.probe.callsDuring(burst);
    assert.ok(length <= 3, `${length} of 40 requests went to D1 after ${pause} s`);
  }
  await assertRevoked(other, ended.access_token);

  await edge.logout(tokens.access_token);
  await other.probe.heal();
  await other.probe.advanceClock(11);
  await until(
    async () => (await other.call("/users/1", { token: tokens.access_token })).status === 401,
    "the probe to find D1 again",
  );
});

test("while D1 is down a cold isolate answers 503", async (t) => {
  const { edge, other, tokens } = await startPair(t);
  await other.probe.inject({ on: "d1", effect: "error" });
  await other.probe.advanceClock(10);
  assertRetryLater(await other.call("/users/1", { token: tokens.access_token }), 503);
  assert.equal(edge.origin.requests.length, 0);
});

test("with more live revocations than an isolate keeps, answers stay right", async (t) => {
  const { edge, other, tokens } = await startPair(t);
  const [early, late] = [await edge.signIn(), await edge.signIn()];
  await edge.logout(early.access_token);
  await edge.sql(`${withNumbers(60_000)} INSERT INTO revocations (subject, expires_at)
    SELECT 'session:filler-' || n, unixepoch() + 86400 FROM numbers`);
  await edge.logout(late.access_token);
  await other.probe.advanceClock(10);
  for (let round = 0; round < 20; round++) {
    await assertPasses(other, tokens.access_token);
    await assertRevoked(other, early.access_token);
    await assertRevoked(other, late.access_token);
    await other.probe.untilSettled();
    await other.probe.advanceClock(4);
  }
});
