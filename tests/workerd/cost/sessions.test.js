// What one account can make everybody else pay for.
import assert from "node:assert/strict";
import { test } from "node:test";
import { bodyOf } from "../../support/client.js";
import { assertEnded, assertPasses, assertRetryLater, assertRevoked } from "../../support/expect.js";
import { atOnce, countRows, countStatuses, edgeForFile, edgeForTest, withNumbers } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";
import { App, assertPage, claimsOf, Visitor } from "../../support/visitor.js";

const ROUTES = [{ path: "/*", allow: ["user"], browser: "user" }];
const edge = await edgeForFile({ probe: true, settings: { BROWSER_SIGN_IN: "true", ROUTES } });
const root = await Management.signIn(edge);
const app = await App.register(edge, root);

const sessionsOf = (account) => countRows(edge, "login_sessions WHERE account_id = ?", account.id);
const cookieOf = (visitor) => claimsOf(visitor.cookies.get("edge-auth-user"));

/** Copies of a stored session, as apps would have started them through `browser` long ago. */
const addSessions = (count, account, browser) =>
  edge.sql(
    `${withNumbers(count)} INSERT INTO login_sessions (id, account_kind, account_id, client_id, scope, log_position, generation, token_hash, salt, refreshed_at_ms, expires_at, address, created_at, browser_session_id)
     SELECT ?1 || '-' || n, 'user', ?1, ?2, 'api', 0, 0, '', '', n, unixepoch() + 86400, '', 0, ?3 FROM numbers`,
    account.id,
    app.credentials.client_id,
    browser,
  );

async function signedIn() {
  const [account, visitor] = [await root.newUser(), new Visitor(edge)];
  await visitor.signIn(account.credentials);
  return { account, visitor };
}

test("promise: An account has at most 100 login sessions, and starts at most 300 in 15 minutes.", async () => {
  const { account, visitor } = await signedIn();
  const [idle, busy] = [await edge.signIn(account.credentials), await edge.signIn(account.credentials)];
  for (let round = 0; round < 9; round++) {
    Object.assign(busy, await edge.refresh(busy.refresh_token));
    await atOnce(12, () => app.tokens(visitor));
  }
  assert.equal(await sessionsOf(account), 100);
  await assertEnded(edge, idle);
  await assertPasses(edge, busy.access_token);
  bodyOf(await visitor.call("/a"));

  const subject = `user:${account.id}`;
  await edge.sql(
    `${withNumbers(299 - 111)} INSERT INTO audit_events (at, action, actor, target) SELECT unixepoch(), 'sign_in', ?1, ?1 FROM numbers`,
    subject,
  );
  const grants = await atOnce(4, () => app.grant(visitor));
  assert.deepEqual(countStatuses(await Promise.all(grants.map((grant) => app.trade(grant)))), { 200: 1, 429: 3 });
  assertRetryLater(await edge.trySignIn(account.credentials), 429);
  await edge.refresh(busy.refresh_token);
  await edge.signIn();
  await edge.probe.advanceClock(901);
  await edge.signIn(account.credentials);
});

test("a browser session that is ended for being the oldest leaves its apps alone, and signing out still ends them", async () => {
  const { account, visitor } = await signedIn();
  const tokens = await app.tokens(visitor);
  await edge.sql("UPDATE login_sessions SET refreshed_at_ms = 0 WHERE id = ?", cookieOf(visitor).sid);
  await addSessions(98, account, null);
  await edge.signIn(account.credentials);
  bodyOf(await visitor.copy().call("/a"), 401);
  await assertPasses(edge, tokens.access_token);
  await visitor.submit(await visitor.open("/security/ui/sign-out"));
  await assertRevoked(edge, tokens.access_token);
});

test("sessions that ended with their client make room before any live one does", async () => {
  const account = await root.newUser();
  const phone = await edge.signIn(account.credentials);
  await addSessions(99, account, null);
  await edge.sql(
    `UPDATE login_sessions SET client_id = 'deleted', refreshed_at_ms = 1e13 WHERE account_id = ? AND token_hash = ''`,
    account.id,
  );
  await edge.signIn(account.credentials);
  assert.equal(await sessionsOf(account), 100);
  await edge.refresh(phone.refresh_token);
});

test("signing out adds two log entries for an account with thousands of sessions from before the limit", async () => {
  const { account, visitor } = await signedIn();
  const [tokens, other] = [await app.tokens(visitor), await edge.signIn(account.credentials)];
  await addSessions(5000, account, cookieOf(visitor).sid);
  const entries = await countRows(edge, "revocations");
  assertPage(await visitor.submit(await visitor.open("/security/ui/sign-out")), 200, /You are signed out/);
  assert.equal(await countRows(edge, "revocations"), entries + 2);
  assert.equal(await sessionsOf(account), 1);
  await assertRevoked(edge, tokens.access_token);
  await assertPasses(edge, (await edge.refresh(other.refresh_token)).access_token);
});

test("a browser has at most 300 codes waiting", async () => {
  const { visitor } = await signedIn();
  await app.grant(visitor);
  await edge.sql(
    `${withNumbers(299)} INSERT INTO authorization_codes SELECT n, browser_session_id, client_id, redirect_uri, 1, scope, NULL, NULL, 0, NULL, expires_at, NULL
     FROM numbers, authorization_codes WHERE browser_session_id = ?`,
    cookieOf(visitor).sid,
  );
  assertPage(await visitor.open(app.request().path), 429);
  await edge.probe.advanceClock(61);
  await app.grant(visitor);
});

test("forty page loads with a stale cookie renew it once", async () => {
  const { account, visitor } = await signedIn();
  await root.patch(account.path, { roles: ["user", "guest"] });
  await edge.probe.inject({ on: "d1", writes: true, effect: "delay", ms: 300 });
  const calls = await edge.probe.callsDuring(async () =>
    assert.deepEqual(countStatuses(await atOnce(40, () => visitor.copy().call("/a"))), { 200: 40 }),
  );
  await edge.probe.reset();
  assert.equal(calls.filter((call) => call.writes).length, 1);
});

test("a revocation log that is too long to copy shows in the log and in the health check", async (t) => {
  const edge = await edgeForTest(t, { probe: true });
  const { access_token } = await edge.signIn();
  const warnings = async (options) => bodyOf(await edge.call("/security/health", options)).warnings;
  assert.equal(await warnings(), undefined);
  await edge.sql(
    `${withNumbers(50_001)} INSERT INTO revocations (subject, expires_at) SELECT 'session:' || n, unixepoch() + 600 FROM numbers`,
  );
  await assertPasses(edge, access_token);
  await edge.logged({ event: "revocation_log_overflow", level: "warn" });
  assert.deepEqual(await warnings(), ["revocation_log_overflow"]);
  const again = await edge.probe.callsDuring(warnings);
  assert.ok(
    again.flatMap((call) => call.statements ?? []).every(({ rowsRead }) => rowsRead < 100),
    "asking again counts nothing",
  );
  await edge.probe.advanceClock(700);
  assert.deepEqual(await warnings({ address: null }), ["no_visitor_address"]);
  await edge.logged({ event: "no_visitor_address" });
});
