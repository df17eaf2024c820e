// What spares a cold or idle isolate the wait for D1: a young token, and the copy that another shares.
import assert from "node:assert/strict";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { bodyOf } from "../../support/client.js";
import { ISSUER } from "../../support/edge.js";
import { assertPasses, assertRetryLater, assertRevoked } from "../../support/expect.js";
import { edgeForTest, withNumbers } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";

// Long, so that only the moved clocks matter and the real one does not.
const DELAY = 1000;
const COPY_URL = `${ISSUER}/security/revocations/1`;

async function startLocation(t, instances, settings) {
  const edge = await edgeForTest(t, {
    instances,
    probe: true,
    settings: { REVOCATION_DELAY: String(DELAY), ...settings },
  });
  const wait = (seconds) => Promise.all(edge.instances.map(({ probe }) => probe.advanceClock(seconds)));
  return { edge, others: edge.instances.slice(1), wait, token: (await edge.signIn()).access_token };
}

/** The queries about one token, which a request waits for, and those for the log, which it does not. */
async function queries(instance, action) {
  const calls = await instance.probe.callsDuring(async () => {
    await action();
    await instance.probe.untilSettled();
  });
  const awaited = calls.filter(({ statements }) => statements[0].sql.includes("subject IN")).length;
  return { awaited, background: calls.length - awaited };
}

const visit = (instance, token) => queries(instance, () => assertPasses(instance, token));

/** On a loaded machine the cache can outlast the Worker's patience, which costs a query. */
async function atBest(expected, attempt) {
  let found;
  for (let tries = 0; tries < 4; tries++) {
    found = await attempt(tries);
    if (JSON.stringify(found) === JSON.stringify(expected)) break;
  }
  assert.deepEqual(found, expected);
}

test("a cold isolate passes a young token while D1 hangs, and asks about one that is near the delay", async (t) => {
  const {
    others: [cold, colder],
    wait,
    token,
  } = await startLocation(t, 3);
  await wait(0.8 * DELAY);
  await cold.probe.inject({ on: "d1", effect: "hold" });
  await assertPasses(cold, token);
  await wait(0.1 * DELAY);
  assert.equal((await visit(colder, token)).awaited, 1);
});

test("a young token is refused as soon as its revocation is known", async (t) => {
  const {
    edge,
    others: [cold],
    token,
  } = await startLocation(t, 2);
  bodyOf(await edge.logout(token), 204);
  await assertRevoked(edge, token);
  assert.equal((await cold.call("/security/account", { token })).status, 401);
  await cold.probe.untilSettled();
  await assertRevoked(cold, token);
});

test("a token from a clock that runs too far ahead is not taken for young", async (t) => {
  const {
    edge,
    others: [cold],
  } = await startLocation(t, 2, { REVOCATION_DELAY: "10" });
  await edge.probe.advanceClock(25);
  const { access_token } = await edge.signIn();
  await edge.logout(access_token);
  await assertRevoked(cold, access_token);
});

test("a token that was slow to be issued is as old as the reading of its client", async (t) => {
  const {
    edge,
    others: [slow, cold],
    wait,
  } = await startLocation(t, 3, { REVOCATION_DELAY: "100" });
  const root = await Management.signIn(edge);
  const client = await root.newClient({ client_credentials: true });
  await slow.probe.inject({ on: "d1", effect: "hold", after: true, times: 1 });
  const issuing = slow.machineToken(client.credentials);
  await slow.probe.untilHeld();
  await root.patch(client.path, { revoked: true });
  await wait(100);
  await slow.probe.heal();
  const token = await issuing;
  const { iat, exp } = decodeJwt(token);
  assert.equal(exp - iat, 86_400);
  await assertRevoked(cold, token);
});

test("an idle isolate takes the copy of a busy one, with its revocations, and leaves D1 alone", async (t) => {
  const {
    edge: busy,
    others: [idle],
    wait,
    token,
  } = await startLocation(t, 2);
  await visit(idle, token);
  await atBest({ awaited: 0, background: 0 }, async () => {
    const ended = (await busy.signIn()).access_token;
    await busy.logout(ended);
    await wait(2 * DELAY);
    await visit(busy, token);
    return queries(idle, async () => {
      await assertRevoked(idle, ended);
      await assertPasses(idle, token);
    });
  });
});

test("busy isolates leave the renewal to one of them, and another takes over when it stops", async (t) => {
  const { edge, others, wait, token } = await startLocation(t, 5);
  async function during(delays, instances) {
    const total = { awaited: 0, background: 0 };
    for (let step = 0; step < 10 * delays; step++) {
      await wait(DELAY / 10);
      for (const instance of instances) {
        const { awaited, background } = await visit(instance, token);
        total.awaited += awaited;
        total.background += background;
      }
    }
    return total;
  }
  await visit(edge, token);
  for (const instances of [edge.instances, others]) {
    const { awaited, background } = await during(2, instances);
    assert.equal(awaited, 0);
    // Each by itself would ask four times.
    assert.ok(background >= 3 && background <= 10, `${background} renewals`);
  }
});

test("what is shared of a long log stays short, and a token from before it goes to D1", async (t) => {
  const { edge: busy, others, wait, token: early } = await startLocation(t, 6);
  await busy.logout(early);
  await busy.sql(`${withNumbers(12_000)} INSERT INTO revocations (subject, expires_at)
    SELECT 'session:filler-' || n, unixepoch() + 86400 FROM numbers`);
  const { access_token: late } = await busy.signIn();
  await wait(DELAY);
  await visit(busy, late);
  assert.ok((await busy.cached(COPY_URL)).length < 64_000);
  await atBest(0, async (tries) => (await visit(others[tries], late)).awaited);
  const cold = others.at(-1);
  assert.equal((await queries(cold, () => assertRevoked(cold, early))).awaited, 1);
});

test("a copy that is replayed, changed, oversized or no copy at all hides no revocation", async (t) => {
  const {
    edge: busy,
    others: [idle],
    wait,
    token: live,
  } = await startLocation(t, 2);
  const fresh = (text, seconds) => text.replace(/(?<="as_of_ms":)\d+/, (time) => String(Number(time) + 1000 * seconds));
  const spoilers = [
    (text) => text,
    (text) => fresh(text, DELAY),
    (text) => fresh(text, DELAY).replace(/^[^.]+/, ""),
    (text) => text + " ".repeat(1_000_000),
    () => "",
    () => "\u0000.{",
  ];
  for (const spoil of spoilers) {
    const { access_token } = await busy.signIn();
    await wait(DELAY);
    await visit(busy, live);
    const genuine = await busy.cached(COPY_URL);
    assert.notEqual(fresh(genuine, DELAY), genuine);
    await busy.logout(access_token);
    await wait(DELAY);
    await busy.cachePut(COPY_URL, spoil(genuine));
    assert.equal((await queries(idle, () => assertRevoked(idle, access_token))).awaited, 1);
  }
});

test("a copy counts for no other issuer, and not if it is dated ahead", async (t) => {
  const {
    edge,
    others: [other],
    wait,
    token,
  } = await startLocation(t, 2, { ISSUER: undefined });
  const place = ({ url }) => `${url}/security/revocations/1`;
  const { access_token } = await other.signIn();
  await wait(DELAY);
  await visit(edge, token);
  await edge.cachePut(place(other), await edge.cached(place(edge)));
  assert.equal((await visit(other, access_token)).awaited, 1);

  const second = await startLocation(t, 2);
  await second.wait(DELAY);
  await second.edge.probe.advanceClock(DELAY / 5);
  await visit(second.edge, second.token);
  assert.equal((await visit(second.others[0], second.token)).awaited, 1);
});

test("where the Cache API does nothing, fails or hangs, D1 decides", async (t) => {
  const { edge, others, wait, token } = await startLocation(t, 4);
  const ended = (await edge.signIn()).access_token;
  await edge.logout(ended);
  await wait(DELAY);
  await visit(edge, token);
  for (const [index, fault] of ["absent", "error", "hang"].entries()) {
    const cold = others[index];
    await cold.probe.breakCache(fault);
    await cold.probe.inject({ on: "d1", effect: "error" });
    assertRetryLater(await cold.call("/users/1", { token }), 503);
    await cold.probe.heal();
    await assertPasses(cold, token);
    await assertRevoked(cold, ended);
  }
});

test("with a delay of 0, no token is young and nothing is shared", async (t) => {
  const { edge, token } = await startLocation(t, 1, { REVOCATION_DELAY: "0" });
  assert.deepEqual(await visit(edge, token), { awaited: 1, background: 0 });
  assert.equal(await edge.cached(COPY_URL), undefined);
});
