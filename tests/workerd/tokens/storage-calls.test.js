// Storage calls, counted from outside the Worker.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertPasses } from "../../support/expect.js";
import { atOnce, edgeForFile, edgeForTest } from "../../support/fixtures.js";
import { sequentialRoundTrips, warmUp } from "../../support/probe.js";

const DELAY = 3600;
const edge = await edgeForFile({ probe: true, settings: { REVOCATION_DELAY: String(DELAY) } });
const { probe } = edge;
const { access_token } = await edge.signIn();
const requests = (count) => atOnce(count, () => assertPasses(edge, access_token));

test("1,000 warm requests make no storage call", async () => {
  await warmUp(edge, access_token);
  const calls = await probe.callsDuring(async () => {
    for (let round = 0; round < 100; round++) await requests(10);
  });
  assert.deepEqual(calls, []);
});

test("a token that the isolate has not seen before needs no storage either", async () => {
  const unseen = await edge.signIn();
  assert.deepEqual(await probe.callsDuring(() => assertPasses(edge, unseen.access_token)), []);
});

test("under steady traffic the renewal is a few reads a delay, and no request waits for it", async () => {
  const delays = 3;
  await probe.inject({ on: "d1", effect: "delay", ms: 20 });
  const calls = await probe.callsDuring(async () => {
    for (let step = 0; step < delays * 10; step++) {
      await probe.advanceClock(DELAY / 10);
      await requests(10);
      await probe.untilSettled();
    }
  });
  assert.ok(calls.length >= delays && calls.length <= delays * 3, `${calls.length} calls`);
  assert.ok(calls.every(({ on, writes }) => on === "d1" && !writes));

  await probe.heal();
  await probe.inject({ on: "d1", effect: "hold" });
  await probe.advanceClock(DELAY / 2);
  await requests(10);
  await probe.untilHeld();
  await probe.reset();
});

test("guests, forged tokens and discovery cost no storage, even on a cold isolate", async (t) => {
  const cold = await edgeForTest(t, { probe: true });
  await cold.call("/public/x");
  await cold.call("/users/1");
  await cold.call("/users/1", { token: `${access_token.slice(0, -8)}AAAAAAAA` });
  await cold.call("/security/openapi.json");
  assert.deepEqual(await cold.probe.calls(), []);
});

test("a refresh token that is not ours costs no KV read", async () => {
  const calls = await probe.callsDuring(() => edge.tryRefresh(`ear1_${"A".repeat(100)}`));
  assert.deepEqual(
    calls.filter(({ on, writes }) => on !== "d1" || writes),
    [],
  );
});

test("a sign-in and a refresh each wait for at most three storage round trips", async () => {
  const { refresh_token } = await edge.signIn();
  // With a delay, calls that are started together overlap for certain.
  await probe.inject({ effect: "delay", ms: 50 });
  for (const action of [() => edge.signIn(), () => edge.refresh(refresh_token)]) {
    const trips = sequentialRoundTrips(await probe.callsDuring(action));
    assert.ok(trips >= 1 && trips <= 3, `${trips} round trips`);
  }
  await probe.reset();
});

test("a sign-in from a known network takes eight statements and writes ten rows", async () => {
  await edge.signIn();
  const statements = (await probe.callsDuring(() => edge.signIn())).flatMap((call) => call.statements ?? []);
  const rows = statements.reduce((sum, { rowsWritten }) => sum + rowsWritten, 0);
  assert.ok(statements.length <= 8 && rows <= 10, `${statements.length} statements, ${rows} rows`);
});
