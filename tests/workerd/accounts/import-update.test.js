import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { phpHash } from "../../cli/old-accounts.js";
import { bodyOf } from "../../support/client.js";
import {
  assertApiError,
  assertBadClient,
  assertBadCredentials,
  assertEnded,
  assertPasses,
} from "../../support/expect.js";
import { dumpTables, edgeForFile } from "../../support/fixtures.js";
import { Management, unique } from "../../support/management.js";

const edge = await edgeForFile();
const root = await Management.signIn(edge);
const [OLD, NEW] = [phpHash("old"), phpHash("new")];

const newRow = (fields) => ({ id: randomUUID(), identity: unique("moved"), password_hash: OLD, ...fields });
const as = ({ identity }, password = "old") => ({ username: identity, password });

/** The counts that are not zero. */
async function update(body) {
  const report = bodyOf(await root.send("POST", "import", { update: true, ...body }));
  return Object.fromEntries(Object.entries(report).filter(([, value]) => Number.isInteger(value) && value > 0));
}

test("an update creates, changes and deletes, and only those accounts lose their tokens", async () => {
  const rows = [newRow(), newRow(), newRow()];
  assert.deepEqual(await update({ users: rows }), { created: 3 });
  const [same, changed, gone] = rows;
  const tokens = await Promise.all(rows.map((row) => edge.signIn(as(row))));
  const renamed = { ...changed, identity: unique("renamed"), password_hash: NEW, roles: ["guest"] };
  const users = [same, renamed, { id: gone.id, status: "deleted" }, newRow(), newRow({ status: "deleted" })];
  const expected = { created: 1, updated: 1, deleted: 1, unchanged: 1, skipped: 1 };

  const before = await dumpTables(edge);
  assert.deepEqual(await update({ users, dry_run: true }), expected);
  assert.deepEqual(await dumpTables(edge), before);

  assert.deepEqual(await update({ users }), expected);
  await assertPasses(edge, tokens[0].access_token);
  for (const pair of tokens.slice(1)) await assertEnded(edge, pair);
  for (const row of [changed, renamed, gone]) assertBadCredentials(await edge.trySignIn(as(row)));
  const { uid, roles } = decodeJwt((await edge.signIn(as(renamed, "new"))).access_token);
  assert.deepEqual([uid, roles], [changed.id, ["guest"]]);
  assert.deepEqual(await update({ users }), { unchanged: 3, skipped: 2 });
});

test("without update, the report is as released and nothing is overwritten or deleted", async () => {
  const [one, other] = [newRow(), newRow()];
  await update({ users: [one, other] });
  const users = [
    { ...one, password_hash: NEW },
    { ...other, status: "deleted" },
  ];
  const { problems, ...counts } = bodyOf(await root.send("POST", "import", { users }));
  assert.deepEqual(counts, { dry_run: false, created: 0, unchanged: 0, skipped: 1, failed: 1 });
  assert.equal(problems[0].index, 0);
  for (const row of [one, other]) await edge.signIn(as(row));
});

test("a row without an id is found by its identity, and one with another id never is", async () => {
  const row = newRow({ status: "inactive", roles: [] });
  await update({ users: [row] });
  assert.deepEqual(await update({ users: [{ ...row, id: randomUUID(), password_hash: NEW }] }), { failed: 1 });
  assert.deepEqual(await update({ users: [{ ...row, id: randomUUID(), status: "deleted" }] }), { skipped: 1 });
  assert.deepEqual(await update({ users: [{ identity: row.identity, password_hash: NEW }] }), { updated: 1 });
  const { status, roles } = await root.get(`users/${row.id}`);
  assert.deepEqual([status, roles], ["inactive", []]);
});

test("a name that is deleted and registered anew goes through in one request", async () => {
  const former = newRow();
  await update({ users: [former] });
  const heir = newRow({ identity: former.identity, password_hash: NEW });
  assert.deepEqual(await update({ users: [heir, { ...former, status: "deleted" }] }), { created: 1, deleted: 1 });
  assert.equal(decodeJwt((await edge.signIn(as(heir, "new"))).access_token).uid, heir.id);
});

test("an update cannot remove the last superuser", async () => {
  const self = newRow({ id: decodeJwt(root.token).uid, identity: "admin" });
  const before = await dumpTables(edge);
  for (const change of [{ status: "deleted" }, { status: "inactive" }, { roles: ["admin"] }]) {
    const answer = await root.send("POST", "import", { update: true, admins: [{ ...self, ...change }] });
    assertApiError(answer, 409, /superuser/);
  }
  assert.deepEqual(await dumpTables(edge), before);
});

test("a client gets its new secret at once, and keeps the fields that its row leaves out", async () => {
  const client = await root.newClient({ signs_in: "user", introspect: true });
  const clients = [{ id: client.id, secret_hash: NEW }];
  assert.deepEqual(await update({ clients }), { updated: 1 });
  assertBadClient(await edge.trySignIn(client.credentials));
  await edge.signIn({ client_id: client.id, client_secret: "new" });
  assert.equal((await root.get(client.path)).introspect, true);
  assert.deepEqual(await update({ clients }), { unchanged: 1 });
});

test("an update undoes what was changed in a client since the same row was imported", async () => {
  const client = await root.newClient({ signs_in: "user" });
  const clients = [{ id: client.id, secret_hash: NEW, revoked: true }];
  await update({ clients });
  assert.equal((await root.send("PATCH", client.path, { revoked: false })).status, 200);
  assert.deepEqual(await update({ clients }), { updated: 1 });
  assert.equal((await root.get(client.path)).revoked, true);
});
