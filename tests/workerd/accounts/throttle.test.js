import assert from "node:assert/strict";
import { test } from "node:test";
import { bodyOf, USER } from "../../support/client.js";
import { assertBadCredentials, assertRetryLater, assertTokenError } from "../../support/expect.js";
import { atOnce, countStatuses, dumpTables, edgeForFile, edgeForTest } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";

const ELSEWHERE = { address: "198.51.100.1" };
const edge = await edgeForFile({ probe: true, instances: 2 });
const root = await Management.signIn(edge);

const guess = (client, credentials, options) => client.trySignIn({ ...credentials, password: "a guess" }, options);

async function fail(times, client, credentials, options) {
  for (let count = 0; count < times; count++) assertBadCredentials(await guess(client, credentials, options));
}

function assertThrottled(answer) {
  assertTokenError(answer, 429, "too_many_requests");
  assertRetryLater(answer, 429);
}

test("after 10 failures even the right password gets 429, until Retry-After has passed", async () => {
  const { credentials } = await root.newUser();
  await fail(10, edge, credentials);
  assertThrottled(await edge.call("/oauth/token", { form: { grant_type: "password", ...credentials } }));
  await edge.probe.advanceClock(600);
  const answer = await edge.trySignIn(credentials);
  assertThrottled(answer);
  const wait = Number(answer.headers.get("retry-after"));
  assert.ok(wait <= 300, `${wait} s`);
  await edge.probe.advanceClock(wait);
  await edge.signIn(credentials);
  await edge.instances[1].probe.advanceClock(600 + wait);
});

test("40 parallel guesses on two isolates get 10 tries", async () => {
  const { credentials } = await root.newUser();
  const answers = await atOnce(40, (index) => guess(edge.instances[index % 2], credentials));
  assert.deepEqual(countStatuses(answers), { 400: 10, 429: 30 });
});

test("ten correct sign-ins at once all succeed, and leave no count behind", async () => {
  const { credentials } = await root.newUser();
  for (let round = 0; round < 2; round++) {
    assert.deepEqual(countStatuses(await atOnce(10, () => edge.trySignIn(credentials))), { 200: 10 });
  }
});

test("an unknown account is throttled alike, under every spelling", async () => {
  for (const username of ["nöbody", "NÖBODY", " nöbody ", "Nöbody", "nöbody".normalize("NFD")])
    await fail(2, edge, { username });
  assertThrottled(await guess(edge, { username: "nöbodY" }));
});

test("a stranger locks out only that address for that account", async () => {
  const [{ credentials, identity }, colleague] = [await root.newUser(), await root.newUser()];
  await fail(10, edge, credentials, ELSEWHERE);
  await edge.signIn(credentials);
  assertThrottled(await edge.trySignIn(credentials, ELSEWHERE));
  await edge.signIn(colleague.credentials, ELSEWHERE);
  await edge.signIn((await root.newAdmin({ identity })).credentials, ELSEWHERE);
});

test("a refresh works while sign-in is throttled, and the throttle stays", async () => {
  const { credentials } = await root.newUser();
  const { refresh_token } = await edge.signIn(credentials);
  await fail(10, edge, credentials);
  await edge.refresh(refresh_token);
  assertThrottled(await edge.trySignIn(credentials));
});

test("an admin can clear a throttle", async () => {
  const { credentials, path } = await root.newUser();
  await fail(10, edge, credentials);
  await root.delete(`${path}/throttle`);
  await edge.signIn(credentials);
});

test("IPv6 addresses count by /64, and forwarding headers do not count at all", async (t) => {
  const strict = await edgeForTest(t, { settings: { THROTTLE_FAILURES: "2", THROTTLE_WINDOW: "120" } });
  await fail(1, strict, USER, { address: "2001:db8:0:1::1" });
  await fail(1, strict, USER, { address: "2001:DB8::1:ffff:0:0:2" });
  const headers = { "x-forwarded-for": "192.0.2.9", "x-real-ip": "192.0.2.9" };
  const answer = await strict.trySignIn({}, { address: "2001:db8:0:1:abcd::3", headers });
  assertThrottled(answer);
  assert.ok(Number(answer.headers.get("retry-after")) <= 120);
  await strict.signIn({}, { address: "2001:db8:0:2::1" });

  await fail(2, strict, USER, { address: "::ffff:192.0.2.1" });
  await strict.signIn({}, { address: "::ffff:192.0.2.2" });
});

test("the ceiling across addresses stops a spread attack, but not the owner at a known address", async (t) => {
  const strict = await edgeForTest(t, { settings: { THROTTLE_ACCOUNT_FAILURES: "5" } });
  await strict.signIn();
  const answers = await atOnce(12, (index) => guess(strict, USER, { address: `192.0.2.${index}` }));
  assert.deepEqual(countStatuses(answers), { 400: 5, 429: 7 });
  await strict.signIn();
  assertThrottled(await strict.trySignIn({}, ELSEWHERE));
});

test("a throttled attempt computes no hash and writes nothing", async (t) => {
  const strict = await edgeForTest(t, { probe: true, settings: { THROTTLE_FAILURES: "1" } });
  // A generated client secret needs no slow hash, so only a password's can grow the Wasm memory by 19 MiB.
  const { credentials } = await (await Management.signIn(strict)).newClient({ signs_in: "user" });
  const hashedOnFreshIsolate = async (fields, status) => {
    await strict.restart();
    bodyOf(await guess(strict, { ...credentials, ...fields }), status);
    return (await strict.probe.wasmMemory()).bytes > 19 * 2 ** 20;
  };
  assert.equal(await hashedOnFreshIsolate({ username: "nobody" }, 400), true, "an unknown account costs a hash too");
  assert.equal(await hashedOnFreshIsolate({}, 400), true);
  const before = await dumpTables(strict);
  assert.equal(await hashedOnFreshIsolate({}, 429), false);
  assert.deepEqual(await dumpTables(strict), before);
});

test("the rate limiter stops one network that tries many accounts, before D1 is asked", async (t) => {
  const limited = await edgeForTest(t, { probe: true, signInLimit: 3 });
  const { refresh_token } = await limited.signIn({}, ELSEWHERE);
  // The limiter's minute may turn over once during the test, so twice the limit can pass.
  const attempts = [];
  for (let host = 1; host <= 7 && attempts.at(-1)?.status !== 429; host++) {
    await limited.probe.reset();
    attempts.push(await guess(limited, { username: `name-${host}` }, { address: `2001:db8::${host}` }));
  }
  assertThrottled(attempts.at(-1));
  assert.ok(attempts.length > 3);
  assert.deepEqual(await limited.probe.calls(), []);
  await limited.refresh(refresh_token, {}, { address: "2001:db8::1" });
  await limited.signIn({}, ELSEWHERE);
});
