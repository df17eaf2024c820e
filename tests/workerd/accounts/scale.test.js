// With 100,000 users, each with a login session, the SQL that the Worker really sends stays on indexes.
import assert from "node:assert/strict";
import { test } from "node:test";
import { bodyOf } from "../../support/client.js";
import { countRows, edgeForFile, withNumbers } from "../../support/fixtures.js";
import { Management } from "../../support/management.js";
import { warmUp } from "../../support/probe.js";

const LARGE_TABLES = [
  "users",
  "user_roles",
  "login_sessions",
  "audit_events",
  "revocations",
  "sign_in_attempts",
  "known_networks",
];
const edge = await edgeForFile({ probe: true });
const later = "unixepoch() + 86400";
for (const insert of [
  `users (id, identity, identity_key, password_hash, status, created_at, updated_at)
     SELECT 'id-' || n, printf('u%06d', n), printf('u%06d', n), password_hash, 'active', 0, 0
     FROM numbers, (SELECT password_hash FROM users LIMIT 1)`,
  `user_roles (owner_id, role) SELECT 'id-' || n, 'user' FROM numbers`,
  `login_sessions (id, account_kind, account_id, client_id, scope, log_position, generation, token_hash, salt,
                   refreshed_at_ms, expires_at, address, created_at)
     SELECT 's-' || n, 'user', 'id-' || n, 'frontend', 'api', 0, 0, '', '', 0, ${later}, '', 0 FROM numbers`,
  `audit_events (at, action, actor, target) SELECT unixepoch() - 1, 'sign_in', 'user:id-' || n, 'user:id-' || n FROM numbers`,
  `revocations (subject, expires_at) SELECT 'session:ended-' || n, ${later} FROM numbers LIMIT 10000`,
  `sign_in_attempts SELECT n, 'other-' || n, '', 1, ${later} FROM numbers LIMIT 10000`,
  `known_networks SELECT 'other-' || n, '', ${later} FROM numbers LIMIT 10000`,
]) {
  await edge.sql(`${withNumbers(100_000)} INSERT INTO ${insert}`);
}
const root = await Management.signIn(edge);
// An isolate reads the whole revocation log once, in the background.
await warmUp(edge, root.token);

const statementsDuring = async (action) =>
  (await edge.probe.callsDuring(action)).flatMap((call) => call.statements ?? []);
const assertIndexed = async (action, mostRows) => assertCheap(await statementsDuring(action), mostRows);

async function assertCheap(statements, mostRows) {
  assert.ok(statements.length > 0);
  for (const { sql, parameters } of statements) {
    for (const { detail } of await edge.sql(`EXPLAIN QUERY PLAN ${sql}`, ...parameters)) {
      // Walking an index in order is how a first page is read; the row count below bounds it.
      const scanned = /^SCAN (\w+)$/.exec(detail)?.[1];
      assert.ok(!LARGE_TABLES.includes(scanned) && !detail.includes("AUTOMATIC"), `${detail} in ${sql}`);
    }
  }
  const heaviest = statements.toSorted((a, b) => b.rowsRead - a.rowsRead)[0];
  const rowsRead = statements.reduce((sum, statement) => sum + statement.rowsRead, 0);
  assert.ok(rowsRead <= mostRows, `${rowsRead} rows read, ${heaviest.rowsRead} of them by ${heaviest.sql}`);
}

test("sign-in, a failed sign-in, refresh and logout", async () => {
  let tokens;
  await assertIndexed(async () => (tokens = await edge.signIn({ username: "u054321" })), 100);
  await assertIndexed(async () => bodyOf(await edge.trySignIn({ username: "u054321", password: "not it" }), 400), 100);
  await assertIndexed(() => edge.refresh(tokens.refresh_token), 100);
  await assertIndexed(async () => bodyOf(await edge.logout(tokens.access_token), 204), 100);
});

test("the first page, a search, and a page deep in a search", async () => {
  const page = async (query) => {
    let answer;
    await assertIndexed(async () => (answer = await root.get(`users?${query}`)), 400);
    assert.equal(answer.items.length, 50);
    return answer;
  };
  await page("");
  const { next_cursor } = await page("search=u09");
  const deep = await page(`search=u&cursor=${encodeURIComponent(next_cursor)}`);
  assert.equal(deep.items[0].identity, "u090050");
});

test("changing and deleting a user, and listing a user's sessions", async () => {
  await assertIndexed(() => root.get("users/id-70000/sessions"), 100);
  await assertIndexed(() => root.patch("users/id-70000", { status: "inactive", roles: ["guest"] }), 100);
  await assertIndexed(() => root.delete("users/id-70000"), 100);
});

test("audit pages", async () => {
  const { next_cursor } = await root.get("audit");
  for (const query of [
    "",
    `cursor=${encodeURIComponent(next_cursor)}`,
    "action=sign_in",
    "target=user:id-5",
    "actor=user:id-5",
  ]) {
    await assertIndexed(() => root.get(`audit?${query}`), 400);
  }
});

test("a cron run with nothing to delete", async () => {
  // The cron also counts the live revocations, to warn when an isolate cannot hold them all.
  const statements = await statementsDuring(() => edge.cron());
  const { counting, others } = Object.groupBy(statements, ({ sql }) =>
    sql.includes("count(*) AS subjects") ? "counting" : "others",
  );
  await assertCheap(others, 100);
  await assertCheap(counting, (await countRows(edge, "revocations")) + 10);
});
