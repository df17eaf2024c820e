import assert from "node:assert/strict";
import { after, test } from "node:test";
import { decodeJwt } from "jose";
import { assertBadCredentials } from "../support/expect.js";
import { edgeForFile } from "../support/fixtures.js";
import { phpHash, uuid } from "./old-accounts.js";
import { Operator } from "./operator.js";

const edge = await edgeForFile();
const operator = new Operator();
after(() => operator.remove());
await operator.logIn(edge.url);

const [OLD, NEW] = [phpHash("old"), phpHash("new")];
const file = (rows) => operator.write("rows.jsonl", rows.map((row) => JSON.stringify(row)).join("\n"));
const user = (number, fields) => ({ id: uuid(number), identity: `u${number}`, password: OLD, ...fields });
const update = (rows, table = "users") => ["import", table, file(rows), "--update"];

test("--update carries over changes and deletions, and says what it did", async () => {
  await operator.json(["import", "users", file([user(1), user(2), user(3), user(4, { status: "pending" })])]);
  const rows = [
    user(1, { password: NEW }),
    user(2, { isDeleted: 1 }),
    user(3, { status: "deleted" }),
    user(4),
    user(5),
  ];
  assert.equal(
    (await operator.run([...update(rows), "--dry-run"])).stdout,
    "Dry run, nothing was changed: 1 to create, 1 to update, 2 to delete, 1 unchanged, 0 skipped as deleted, 0 failed.\n",
  );
  assert.equal(
    (await operator.run(update(rows))).stdout,
    "1 created, 1 updated, 2 deleted, 1 unchanged, 0 skipped as deleted, 0 failed.\n",
  );
  await edge.signIn({ username: "u1", password: "new" });
  for (const username of ["u1", "u2", "u3"]) assertBadCredentials(await edge.trySignIn({ username, password: "old" }));
  assert.equal(
    (await operator.json(["user", "show", "u4"])).status,
    "pending",
    "a row without a status activates nobody",
  );
});

test("a row may take an identity that a much later row gives up", async () => {
  await operator.json(update([user(10), user(11), user(12)]));
  const filler = Array.from({ length: 600 }, (_, index) => user(1000 + index));
  const chain = [user(13, { identity: "u10" }), user(10, { identity: "u11" }), user(11, { identity: "u12" })];
  const result = await operator.json(update([...chain, ...filler, user(12, { status: "deleted" })]));
  const counts = { created: 601, updated: 2, deleted: 1, unchanged: 0, skipped: 0, failed: 0 };
  assert.deepEqual(result, { dry_run: false, ...counts, problems: [] });
  assert.equal(decodeJwt((await edge.signIn({ username: "u10", password: "old" })).access_token).uid, uuid(13));
});

test("a row that stays refused is reported once, with its line", async () => {
  const rows = [user(20), user(21, { roles: "nowhere" }), user(22, { password: "plain" })];
  const { stdout, stderr } = await operator.fails(update(rows), /rows\.jsonl:2: .*nowhere/);
  assert.equal(stderr.trim().split("\n").length, 2);
  assert.match(stdout, /^1 created, .* 2 failed/);
});

test("more clients change than one request allows", async () => {
  const clients = (secret) => Array.from({ length: 120 }, (_, index) => ({ name: `app-${index}`, secret }));
  await operator.json(["import", "clients", file(clients(OLD))]);
  assert.equal((await operator.json(update(clients(NEW), "clients"))).updated, 120);
  await edge.signIn({ client_id: "app-119", client_secret: "new" });
});

test("--manage-admins is set and withdrawn", async () => {
  assert.equal((await operator.json(["client", "create", "site", "--manage-admins"])).manage_admins, true);
  assert.equal((await operator.json(["client", "update", "site", "--no-manage-admins"])).manage_admins, false);
});

test("an email column sets the address, an empty cell removes it, and a file without one keeps it", async () => {
  const emailAfter = async (fields) => {
    await operator.json(update([user(30, fields)]));
    return (await operator.json(["user", "show", "u30"])).email;
  };
  assert.equal(await emailAfter({ email: "ana@example.test" }), "ana@example.test");
  assert.equal(await emailAfter({}), "ana@example.test");
  assert.equal(await emailAfter({ email: "" }), undefined);
  await operator.fails(update([user(30, { email: "n/a" })]), /rows\.jsonl:1: .*email/);
});
