import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { bodyOf } from "../../support/client.js";
import {
  assertBadClient,
  assertBadRefreshToken,
  assertEnded,
  assertPasses,
  assertRevoked,
  assertTokenError,
  EXPIRED,
  REVOKED,
} from "../../support/expect.js";
import { atOnce, countStatuses, edgeForFile, edgeForTest } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";

// A long grace, so that a busy machine cannot outlast it; tests move the clock to pass it.
const GRACE = 600;
const edge = await edgeForFile({ probe: true, settings: { REFRESH_GRACE: String(GRACE) } });
const root = await Management.signIn(edge);

/** Starts the refreshes, and lets none write before all have read the same row. */
async function raceRefreshes(instances, refreshToken, each) {
  for (const { probe } of instances) await probe.inject({ on: "d1", sql: "UPDATE login_sessions", effect: "hold" });
  const answers = instances.map((instance) => atOnce(each, () => instance.tryRefresh(refreshToken)));
  for (const { probe } of instances) await probe.untilHeld(each);
  for (const { probe } of instances) await probe.heal();
  return (await Promise.all(answers)).flat();
}

async function assertOneSuccessor(client, answers) {
  const successors = new Set(answers.map((answer) => bodyOf(answer).refresh_token));
  assert.equal(successors.size, 1);
  for (const { body } of answers) await assertPasses(client, body.access_token);
  await client.refresh([...successors][0]);
}

for (const count of [5, 20]) {
  test(`${count} parallel refreshes all succeed, with one successor`, async () => {
    const { refresh_token } = await edge.signIn();
    await assertOneSuccessor(edge, await atOnce(count, () => edge.tryRefresh(refresh_token)));
  });
}

test("refreshes that race to the write on two instances get one successor", async (t) => {
  const pair = await edgeForTest(t, { probe: true, instances: 2, settings: { REFRESH_GRACE: String(GRACE) } });
  const { refresh_token } = await pair.signIn();
  await assertOneSuccessor(pair, await raceRefreshes(pair.instances, refresh_token, 10));
});

test("with grace 0, exactly one of the racing refreshes wins", async (t) => {
  const strict = await edgeForTest(t, { probe: true, settings: { REFRESH_GRACE: "0" } });
  const { refresh_token } = await strict.signIn();
  assert.deepEqual(countStatuses(await raceRefreshes([strict], refresh_token, 10)), { 200: 1, 401: 9 });
});

test("a retry within the grace gets the same successor, and does not extend the grace", async () => {
  const first = await edge.signIn();
  const second = await edge.refresh(first.refresh_token);
  await edge.probe.advanceClock(GRACE / 2);
  assert.equal((await edge.refresh(first.refresh_token)).refresh_token, second.refresh_token);
  await edge.probe.advanceClock(GRACE / 2 + 1);
  assertBadRefreshToken(await edge.tryRefresh(first.refresh_token), REVOKED);
});

test("a spent token used after the grace ends its login session, and no other", async () => {
  const [first, other] = [await edge.signIn(), await edge.signIn()];
  const second = await edge.refresh(first.refresh_token);
  await edge.probe.advanceClock(GRACE + 1);
  assertBadRefreshToken(await edge.tryRefresh(first.refresh_token), REVOKED);
  await assertRevoked(edge, first.access_token);
  await assertEnded(edge, second);
  await edge.logged({ event: "token_reuse", session_id: decodeJwt(first.access_token).sid });
  await assertPasses(edge, other.access_token);
  await edge.refresh(other.refresh_token);
});

test("R1 after R1, R2, R3 is refused even within the grace, and R3 is dead too", async () => {
  const first = await edge.signIn();
  const third = await edge.refresh((await edge.refresh(first.refresh_token)).refresh_token);
  assertBadRefreshToken(await edge.tryRefresh(first.refresh_token), REVOKED);
  await assertEnded(edge, third);
});

test("a spent token sent with a wrong client secret ends nothing", async () => {
  const first = await edge.signIn();
  const third = await edge.refresh((await edge.refresh(first.refresh_token)).refresh_token);
  assertBadClient(await edge.tryRefresh(first.refresh_token, { client_secret: "not it" }));
  await edge.refresh(third.refresh_token);
});

test("KV holds an expiring record under the hash of each token, spent ones too", async () => {
  const first = await edge.signIn();
  const second = await edge.refresh(first.refresh_token);
  const entries = await edge.kvEntries();
  for (const { refresh_token } of [first, second]) {
    const key = `refresh:${createHash("sha256").update(refresh_token).digest("base64url")}`;
    const { value, expiration } = entries.find(({ name }) => name === key);
    assert.equal(JSON.parse(value).v, 1);
    assert.ok(Math.abs(expiration - Date.now() / 1000 - 30 * 86400) < 86400);
  }
});

test("a refresh reads the account anew", async () => {
  await root.create("roles", { name: "editor", kind: "user" });
  const user = await root.newUser();
  const first = await edge.signIn(user.credentials);
  await edge.sql(`INSERT INTO user_roles (owner_id, role) VALUES (?, 'editor')`, user.id);
  const second = await edge.refresh(first.refresh_token);
  assert.deepEqual(decodeJwt(second.access_token).roles.toSorted(), ["editor", "user"]);
  await edge.sql(`UPDATE users SET status = 'inactive' WHERE id = ?`, user.id);
  assert.equal((await edge.tryRefresh(second.refresh_token)).status, 401);
});

test("a refresh reads the client anew", async () => {
  const { id, credentials } = await root.newClient({ signs_in: "user" });
  const { refresh_token } = await edge.signIn(credentials);
  await edge.sql("UPDATE oauth_clients SET revoked = 1 WHERE id = ?", id);
  assertBadClient(await edge.tryRefresh(refresh_token, credentials));
});

test("scopes can narrow but never widen", async () => {
  for (const name of ["read", "write"]) await root.create("scopes", { name });
  const client = await root.newClient({ signs_in: "user", scopes: ["api", "read", "write"], default_scopes: ["api"] });
  const { credentials } = client;
  const scopesOf = ({ access_token }) => decodeJwt(access_token).scopes.toSorted();
  assert.deepEqual(scopesOf(await edge.signIn(credentials)), ["api"]);

  const first = await edge.signIn({ ...credentials, scope: "read api" });
  const wider = await edge.tryRefresh(first.refresh_token, { ...credentials, scope: "read write" });
  assertTokenError(wider, 400, "invalid_scope");
  assert.equal(wider.body.hint, "Check the `write` scope");
  const narrow = await edge.refresh(first.refresh_token, { ...credentials, scope: "read" });
  assert.deepEqual(scopesOf(narrow), ["read"]);
  const omitted = await edge.refresh(narrow.refresh_token, credentials);
  assert.deepEqual(scopesOf(omitted), ["api", "read"]);

  await root.patch(client.path, { scopes: ["api"] });
  assert.deepEqual(scopesOf(await edge.refresh(omitted.refresh_token, credentials)), ["api"]);
});

test("a refresh with 30 s of life left works and starts the lifetime anew", async (t) => {
  const hourly = await edgeForTest(t, { probe: true, settings: { REFRESH_TOKEN_TTL: "3600" } });
  let tokens = await hourly.signIn();
  for (let round = 0; round < 2; round++) {
    await hourly.probe.advanceClock(3570);
    tokens = await hourly.refresh(tokens.refresh_token);
  }
  await hourly.probe.advanceClock(3601);
  assertBadRefreshToken(await hourly.tryRefresh(tokens.refresh_token), EXPIRED);
});

test("a lifetime under KV's minimum of 60 s works, and is kept to", async (t) => {
  const brief = await edgeForTest(t, { probe: true, settings: { REFRESH_TOKEN_TTL: "45" } });
  const { refresh_token } = await brief.refresh((await brief.signIn()).refresh_token);
  await brief.probe.advanceClock(46);
  assertBadRefreshToken(await brief.tryRefresh(refresh_token), EXPIRED);
});
