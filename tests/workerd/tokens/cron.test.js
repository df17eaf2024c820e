import assert from "node:assert/strict";
import { test } from "node:test";
import { assertPasses, assertRevoked } from "../../support/expect.js";
import { countRows, dumpTables, edgeForTest, withNumbers } from "../../support/fixtures.js";

const DAY = 86400;
const EXPIRING = ["sign_in_attempts", "revocations", "login_sessions", "known_networks", "audit_events"];

async function runCron(edge) {
  assert.equal((await edge.cron()).outcome, "ok");
}

test("each kind of row goes once it has expired, and not before", async (t) => {
  const edge = await edgeForTest(t, { probe: true });
  await edge.logout((await edge.signIn()).access_token);
  await edge.signIn();
  await edge.trySignIn({ password: "not it" });
  const keptAfter = async (seconds) => {
    await edge.probe.advanceClock(seconds);
    await runCron(edge);
    const dump = await dumpTables(edge);
    return EXPIRING.filter((table) => dump[table].length > 0);
  };
  assert.deepEqual(await keptAfter(0), EXPIRING);
  assert.deepEqual(await keptAfter(3600), EXPIRING.slice(1));
  // The newest revocation may stay, so that positions in the log never repeat.
  const withoutLog = (tables) => tables.filter((table) => table !== "revocations");
  assert.deepEqual(withoutLog(await keptAfter(28 * DAY)), EXPIRING.slice(2));
  assert.deepEqual(withoutLog(await keptAfter(3 * DAY)), ["audit_events"]);
  assert.deepEqual(withoutLog(await keptAfter(60 * DAY)), []);
  await edge.logged({ event: "pruned" });
  await edge.signIn();
});

test("a place in the throttle that was abandoned goes too, at the latest with the next failure", async (t) => {
  const edge = await edgeForTest(t, { probe: true });
  const abandon = () => edge.sql(`INSERT INTO sign_in_attempts VALUES ('lost', 'user:1', 'network', 0, 1)`);
  await abandon();
  await runCron(edge);
  assert.equal(await countRows(edge, "sign_in_attempts"), 0);
  await abandon();
  await edge.trySignIn({ password: "not it" });
  await edge.probe.advanceClock(600);
  await edge.trySignIn({ password: "not it" });
  await edge.probe.advanceClock(600);
  await runCron(edge);
  assert.deepEqual(await edge.sql("SELECT failed FROM sign_in_attempts"), [{ failed: 1 }]);
});

test("a revocation outlasts the tokens it stops, even if the lifetime was shortened since", async (t) => {
  const edge = await edgeForTest(t, { probe: true, settings: { ACCESS_TOKEN_TTL: "P7D" } });
  const { access_token } = await edge.signIn();
  await edge.restart({ ACCESS_TOKEN_TTL: "60" });
  await edge.logout(access_token);
  await edge.logout((await edge.signIn()).access_token);
  await edge.probe.advanceClock(6 * DAY);
  await runCron(edge);
  await edge.restart();
  await edge.probe.advanceClock(6 * DAY);
  await assertRevoked(edge, access_token);
});

test("an isolate that followed the log still learns of revocations after the log was pruned", async (t) => {
  const edge = await edgeForTest(t, { probe: true, instances: 2 });
  const other = edge.instances[1];
  const advance = (seconds) => Promise.all(edge.instances.map(({ probe }) => probe.advanceClock(seconds)));
  for (let round = 0; round < 3; round++) {
    const { access_token } = await edge.signIn();
    await assertPasses(other, access_token);
    await edge.logout(access_token);
    for (let look = 0; look < 2; look++) {
      await advance(look === 0 ? 10 : 0);
      await assertRevoked(other, access_token);
      await other.probe.untilSettled();
    }
    await advance(2 * DAY);
    await runCron(edge);
  }
  assert.ok((await countRows(edge, "revocations")) <= 1);
});

test("a large backlog is deleted in bounded batches", async (t) => {
  const backlog = 30_000;
  const edge = await edgeForTest(t, { probe: true });
  await edge.sql(
    `${withNumbers(backlog)} INSERT INTO sign_in_attempts SELECT n, 'user:' || n, 'network', 1, n FROM numbers`,
  );
  let left = backlog;
  while (left > 0) {
    const calls = await edge.probe.callsDuring(() => runCron(edge));
    const statements = calls.flatMap((call) => call.statements);
    assert.ok(statements.length < 1000, "D1's limit for one invocation");
    assert.ok(statements.every(({ rowsWritten }) => rowsWritten <= 10_000));
    const leftBefore = left;
    left = await countRows(edge, "sign_in_attempts");
    assert.ok(left < leftBefore);
  }
});
