// What real D1 and KV do and Miniflare's never do. None of it may log anyone out.
import assert from "node:assert/strict";
import { afterEach, test } from "node:test";
import { bodyOf } from "../../support/client.js";
import {
  assertBadRefreshToken,
  assertEnded,
  assertPasses,
  assertRetryLater,
  assertTokenError,
  REVOKED,
} from "../../support/expect.js";
import { edgeForFile, edgeForTest } from "../../support/fixtures.js";

const edge = await edgeForFile({ probe: true, settings: { REFRESH_GRACE: "600" } });
const { probe } = edge;
afterEach(() => probe.reset());

const STORAGE_DETAIL = "D1_ERROR: D1 DB is overloaded";
const errors = {
  "an error": { effect: "error", message: STORAGE_DETAIL },
  "an error after the call was applied": { effect: "error", after: true, message: STORAGE_DETAIL },
  "a lost connection after the call was applied": { effect: "error", after: true, message: "Network connection lost." },
};

function assertUnavailable(answer) {
  assertTokenError(answer, 503, "temporarily_unavailable");
  assertRetryLater(answer, 503);
  assert.ok(!answer.text.includes(STORAGE_DETAIL));
}

async function assertStillSignedIn(tokens, firstAnswer) {
  const retried = await edge.refresh(tokens.refresh_token);
  if (firstAnswer?.status === 200) assert.equal(retried.refresh_token, firstAnswer.body.refresh_token);
  await assertPasses(edge, tokens.access_token);
  await assertPasses(edge, (await edge.refresh(retried.refresh_token)).access_token);
}

async function countCalls(action) {
  const count = (await probe.callsDuring(action)).length;
  assert.ok(count >= 2);
  return count;
}

const warm = await edge.signIn();
const callsInSignIn = await countCalls(() => edge.signIn());
const callsInRefresh = await countCalls(() => edge.refresh(warm.refresh_token));

for (const [name, fault] of Object.entries(errors)) {
  test(`${name} in any storage call of a refresh gives 200 or 503, and a retry works`, async () => {
    for (let skip = 0; skip < callsInRefresh; skip++) {
      const tokens = await edge.signIn();
      await probe.reset();
      await probe.inject({ ...fault, skip, times: 1 });
      const answer = await edge.tryRefresh(tokens.refresh_token);
      assert.ok((await probe.calls()).some((call) => call.fault));
      if (answer.status !== 200) assertUnavailable(answer);
      await assertStillSignedIn(tokens, answer);
    }
  });

  test(`${name} in any storage call of a sign-in gives 503 or tokens that work`, async () => {
    for (let skip = 0; skip < callsInSignIn; skip++) {
      await probe.inject({ ...fault, skip, times: 1 });
      const answer = await edge.trySignIn({}, { address: `192.0.2.${skip + 1}` });
      await probe.heal();
      if (answer.status === 200) await assertStillSignedIn(answer.body);
      else assertUnavailable(answer);
    }
  });
}

const outages = {
  "D1 is down": { on: "d1", effect: "error" },
  "D1 takes no writes": { on: "d1", writes: true, effect: "error" },
  "KV is down": { on: "kv", effect: "error" },
  "KV answers writes with 429": { on: "kv.put", effect: "error", message: "KV PUT failed: 429 Too Many Requests" },
};

for (const [name, fault] of Object.entries(outages)) {
  test(`while ${name}, a refresh gets 503, and the token works afterwards`, async () => {
    const tokens = await edge.signIn();
    await probe.inject(fault);
    const answer = await edge.tryRefresh(tokens.refresh_token);
    assertUnavailable(answer);
    await probe.heal();
    await assertStillSignedIn(tokens);
  });
}

test("an outage longer than the grace does not spend the token", async () => {
  for (const fault of Object.values(outages)) {
    const tokens = await edge.signIn();
    await probe.inject(fault);
    assertUnavailable(await edge.tryRefresh(tokens.refresh_token));
    await probe.heal();
    await probe.advanceClock(3600);
    await assertStillSignedIn(tokens);
  }
});

test("a client that disconnects at any storage call of a refresh can retry", async () => {
  for (let skip = 0; skip < callsInRefresh; skip++) {
    for (const after of [false, true]) {
      const tokens = await edge.signIn();
      await probe.reset();
      await probe.inject({ effect: "hold", after, skip, times: 1 });
      const connection = new AbortController();
      const abandoned = edge.tryRefresh(tokens.refresh_token, {}, { signal: connection.signal }).catch(() => {});
      await probe.untilHeld();
      connection.abort();
      await abandoned;
      // The first request stays held, as if its future had been dropped there.
      await assertStillSignedIn(tokens);
      await probe.heal();
    }
  }
});

test("a young token that KV cannot see yet still refreshes, and reuse is still seen", async () => {
  await probe.inject({ on: "kv.get", effect: "miss" });
  const first = await edge.signIn();
  await probe.advanceClock(60);
  const third = await edge.refresh((await edge.refresh(first.refresh_token)).refresh_token);
  assertBadRefreshToken(await edge.tryRefresh(first.refresh_token), REVOKED);
  await assertEnded(edge, third);
});

test("an old token without a record in KV is refused, but its login session is left alone", async () => {
  const tokens = await edge.signIn();
  await probe.advanceClock(16 * 60);
  await probe.inject({ on: "kv.get", effect: "miss" });
  assertBadRefreshToken(await edge.tryRefresh(tokens.refresh_token), REVOKED);
  await probe.heal();
  await assertStillSignedIn(tokens);
});

test("a logout that D1 did not take says so, and can be repeated", async () => {
  const tokens = await edge.signIn();
  await probe.inject({ on: "d1", writes: true, effect: "error" });
  assertRetryLater(await edge.logout(tokens.access_token), 503);
  await probe.heal();
  bodyOf(await edge.logout(tokens.access_token), 204);
  await assertEnded(edge, tokens);
});

test("a logout needs no KV", async () => {
  const tokens = await edge.signIn();
  await probe.inject({ on: "kv", effect: "error" });
  bodyOf(await edge.logout(tokens.access_token), 204);
  await probe.heal();
  await assertEnded(edge, tokens);
});

test("login sessions, and the grace, survive a restart", async (t) => {
  const restarted = await edgeForTest(t, { ownRuntime: true, settings: { REFRESH_GRACE: "600" } });
  const first = await restarted.signIn();
  const second = await restarted.refresh(first.refresh_token);
  await restarted.restart();
  assert.equal((await restarted.refresh(first.refresh_token)).refresh_token, second.refresh_token);
  await assertPasses(restarted, second.access_token);
});
