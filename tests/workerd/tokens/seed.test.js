import assert from "node:assert/strict";
import { test } from "node:test";
import { assertBadClient } from "../../support/expect.js";
import { dumpTables, edgeForTest } from "../../support/fixtures.js";

test("the base seed holds roles and the api scope, and no way to sign in", async (t) => {
  const edge = await edgeForTest(t, { seeds: ["base"] });
  const { roles, oauth_scopes, users, admins, oauth_clients } = await dumpTables(edge);
  assert.deepEqual(roles.map(({ name }) => name).toSorted(), ["admin", "guest", "superuser", "user"]);
  assert.deepEqual(
    oauth_scopes.map(({ name }) => name),
    ["api"],
  );
  assert.deepEqual([...users, ...admins, ...oauth_clients], []);
  assertBadClient(await edge.trySignIn());
});

test("seeding twice changes nothing, edited rows included", async (t) => {
  const edge = await edgeForTest(t, { quickHashes: false });
  await edge.sql(`UPDATE users SET status = 'inactive', updated_at = 1; UPDATE roles SET description = 'edited'`);
  const before = await dumpTables(edge);
  await edge.sqlFile("seed/base.sql");
  await edge.sqlFile("seed/development.sql");
  assert.deepEqual(await dumpTables(edge), before);
  for (const { password_hash } of [...before.users, ...before.admins]) {
    assert.match(password_hash, /^\$argon2id\$v=19\$m=19456,t=2,p=1\$/);
  }
});

test("the schema lets no user hold an admin role", async (t) => {
  const edge = await edgeForTest(t);
  await assert.rejects(
    edge.sql(`INSERT INTO user_roles (owner_id, role) SELECT id, 'superuser' FROM users`),
    /FOREIGN KEY/,
  );
});
