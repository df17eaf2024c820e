// Hashes come from bcryptjs and Node's Argon2, neither of which the Worker uses.
import assert from "node:assert/strict";
import { argon2Sync, randomBytes, randomUUID } from "node:crypto";
import { test } from "node:test";
import bcrypt from "bcryptjs";
import { decodeJwt } from "jose";
import { ADMIN_CLIENT, bodyOf } from "../../support/client.js";
import { assertApiError, assertBadClient, assertBadCredentials } from "../../support/expect.js";
import { dumpTables, edgeForFile } from "../../support/fixtures.js";
import { Management, PASSWORD, unique } from "../../support/management.js";

const OUR_HASH = /^\$argon2id\$v=19\$m=19456,t=2,p=1\$/;
const edge = await edgeForFile({ probe: true });
const root = await Management.signIn(edge);

const bcryptHash = (password, version = "2y", cost = 4) =>
  bcrypt.hashSync(password, bcrypt.genSaltSync(cost).replace("2b", version));

function argon2Hash(password, variant, memory, passes, parallelism) {
  const nonce = randomBytes(16);
  const tag = argon2Sync(variant, { message: password, nonce, memory, passes, parallelism, tagLength: 32 });
  const encoded = [nonce, tag].map((bytes) => bytes.toString("base64").replaceAll("=", ""));
  return `$${variant}$v=19$m=${memory},t=${passes},p=${parallelism}$${encoded.join("$")}`;
}

const HASH = bcryptHash(PASSWORD);
const row = (fields) => ({ id: randomUUID(), identity: unique("moved"), password_hash: HASH, ...fields });
const run = async (json) => bodyOf(await root.send("POST", "import", json));
const report = (counts) => ({
  dry_run: false,
  created: 0,
  unchanged: 0,
  skipped: 0,
  failed: 0,
  problems: [],
  ...counts,
});
const storedHash = async (id) => (await edge.sql("SELECT password_hash FROM users WHERE id = ?", id))[0].password_hash;

const LONG = "0123456789".repeat(8);
const hashes = {
  $2y$: [PASSWORD, bcryptHash(PASSWORD, "2y", 10)],
  $2a$: [PASSWORD, bcryptHash(PASSWORD, "2a")],
  $2b$: [PASSWORD, bcryptHash(PASSWORD, "2b")],
  "bcrypt of an 80-byte password": [LONG, bcryptHash(LONG)],
  "bcrypt of a short non-ASCII password": ["żółć", bcryptHash("żółć")],
  "Argon2id at PHP's default cost": [PASSWORD, argon2Hash(PASSWORD, "argon2id", 65536, 4, 1)],
  Argon2i: [PASSWORD, argon2Hash(PASSWORD, "argon2i", 1024, 2, 2)],
};
for (const [name, [password, password_hash]] of Object.entries(hashes)) {
  test(`${name} signs in with the old password, and is rehashed then`, async () => {
    const user = row({ password_hash });
    const credentials = { username: user.identity, password };
    assert.deepEqual(await run({ users: [user] }), report({ created: 1 }));
    assertBadCredentials(await edge.trySignIn({ ...credentials, password: `x${password}` }));
    assert.equal(await storedHash(user.id), password_hash);
    const first = await edge.signIn(credentials);
    assert.equal(decodeJwt(first.access_token).uid, user.id);
    assert.match(await storedHash(user.id), OUR_HASH);
    await edge.signIn(credentials);
    await edge.refresh(first.refresh_token);
    assert.deepEqual(await run({ users: [user] }), report({ unchanged: 1 }));
    assert.match(await storedHash(user.id), OUR_HASH);
  });
}

test("a hash of a password in any composition verifies as typed, before and after the rehash", async () => {
  const mixed = `${"é".normalize("NFC")} and ${"é".normalize("NFD")}`;
  const cases = [
    [mixed, mixed],
    [mixed.normalize("NFD"), mixed.normalize("NFC")],
    [mixed.normalize("NFC"), mixed],
  ];
  for (const [hashed, typed] of cases) {
    const user = row({ password_hash: bcryptHash(hashed) });
    await run({ users: [user] });
    for (const password of [typed, hashed]) await edge.signIn({ username: user.identity, password });
  }
});

test("a hash that could never verify is refused, and its row is named", async () => {
  const argon2 = argon2Hash(PASSWORD, "argon2id", 1024, 2, 1);
  const [, , , , salt, tag] = argon2.split("$");
  const broken = [
    ...[",t=2", "m=1024,", ",p=1", "$m=1024,t=2,p=1", `$${tag}`, `$${salt}$${tag}`].map((part) =>
      argon2.replace(part, ""),
    ),
    ...[
      ["t=2", "t=0"],
      ["p=1", "p=0"],
      ["m=1024", "m=7"],
      ["v=19", "v=18"],
      ["argon2id", "argon2x"],
      ["p=1", "p=1,x=1"],
    ].map((change) => argon2.replace(...change)),
    argon2.replace(salt, "c2FsdA"),
    argon2.replace(tag, "YWI"),
    HASH.replace("$04$", "$03$"),
    `${HASH.slice(0, 10)}!${HASH.slice(11)}`,
    `${HASH.slice(0, -2)}!.`,
  ];
  const { problems } = await run({
    users: broken.map((password_hash) => row({ password_hash })),
    clients: broken.map((secret_hash) => ({ id: unique("client"), secret_hash })),
  });
  for (const table of ["users", "clients"]) {
    const named = problems
      .filter((problem) => problem.table === table && /hash/.test(problem.cause))
      .map(({ index }) => index);
    assert.deepEqual(
      broken.filter((_, index) => !named.includes(index)),
      [],
      table,
    );
  }
});

test("Wasm memory stays under 100 MiB, in whatever order small and large hashes come", async () => {
  const hashOf = Object.fromEntries(
    [64, 40, 8].map((mib) => [mib, argon2Hash(PASSWORD, "argon2id", mib * 1024, 1, 1)]),
  );
  for (const order of [
    [64, "ours", 64],
    ["ours", 8, 40, 64, "ours"],
  ]) {
    const users = order.map((mib) => hashOf[mib] && row({ password_hash: hashOf[mib] }));
    // A generated secret needs no Argon2, so the first user's hash is the isolate's first.
    const { credentials } = await root.newClient({ signs_in: "user" });
    await run({ users: users.filter(Boolean) });
    await edge.restart();
    for (const user of users) {
      await edge.signIn({ ...credentials, ...(user && { username: user.identity, password: PASSWORD }) });
      // What other requests allocate in between can keep a freed block from being used again.
      await run({ dry_run: true, users: Array.from({ length: 300 }, () => row()) });
    }
    const { bytes, instances } = await edge.probe.wasmMemory();
    assert.ok(bytes < 100 * 2 ** 20, `${(bytes / 2 ** 20).toFixed(1)} MiB after ${order}`);
    assert.equal(instances, 1);
  }
});

test("ids, roles, statuses and times are kept, and deleted rows are skipped", async () => {
  const user = row({ status: "pending", roles: ["guest"], created_at: 4_102_444_800 });
  const [deleted, admin] = [row({ status: "deleted" }), row({ roles: ["superuser"] })];
  assert.deepEqual(await run({ users: [user, deleted], admins: [admin] }), report({ created: 2, skipped: 1 }));
  const { id, identity, status, roles, created_at } = await root.get(`users/${user.id}`);
  assert.deepEqual({ id, identity, status, roles, created_at, password_hash: HASH }, user);
  assertApiError(await root.send("GET", `users/${deleted.id}`), 404);
  const imported = await Management.signIn(edge, { ...ADMIN_CLIENT, username: admin.identity, password: PASSWORD });
  await imported.get("clients");
});

test("imported clients authenticate with their old secrets", async () => {
  const secret_hash = bcryptHash("old secret");
  const clients = [
    { id: "mobile", secret_hash },
    { id: "retired", secret_hash, revoked: true },
  ];
  assert.deepEqual(await run({ clients }), report({ created: 2 }));
  await edge.signIn({ client_id: "mobile", client_secret: "old secret" });
  assertBadClient(await edge.trySignIn({ client_id: "mobile", client_secret: "not it" }));
  assertBadClient(await edge.trySignIn({ client_id: "retired", client_secret: "old secret" }));
  assert.deepEqual(await run({ clients }), report({ unchanged: 2 }));
});

test("a dry run writes nothing and reports what the real run then does", async () => {
  const users = [
    row({ identity: "Twin" }),
    row({ identity: "twin" }),
    row({ id: undefined }),
    row({ roles: ["unheard-of"] }),
  ];
  const before = await dumpTables(edge);
  const predicted = await run({ dry_run: true, users });
  assert.deepEqual(await dumpTables(edge), before);
  assert.deepEqual(
    [predicted.dry_run, predicted.created, predicted.problems.map(({ index }) => index)],
    [true, 2, [1, 3]],
  );
  assert.deepEqual(await run({ users }), { ...predicted, dry_run: false });
  assert.equal((await run({ users })).unchanged, 2);
});

test("each bad row is reported with its cause, and the good rows go in", async () => {
  const argon2 = argon2Hash(PASSWORD, "argon2id", 1024, 2, 1);
  const bad = [
    [row({ password_hash: HASH.replace("$04$", "$14$") }), /cost/i],
    [row({ password_hash: argon2.replace("m=1024", "m=1048576") }), /cost|memory/i],
    [row({ password_hash: argon2.replace("t=2", "t=4000000") }), /cost|passes/i],
    [row({ password_hash: "plain text by mistake" }), /hash/],
    [row({ password_hash: HASH.slice(0, -1) }), /hash/],
    [row({ password_hash: undefined }), /password_hash/],
    [row({ id: "17" }), /id|UUID/],
    [row({ identity: "" }), /identity/i],
    [row({ status: "banned" }), /status|banned/],
    [row({ roles: ["superuser"] }), /superuser/],
    [row({ firstName: "Ann" }), /firstName/],
    ["not a row", /object/],
  ];
  const good = row();
  const { created, failed, problems } = await run({ users: [...bad.map(([sent]) => sent), good] });
  assert.deepEqual([created, failed], [1, bad.length]);
  for (const [index, [, cause]] of bad.entries()) {
    assert.deepEqual([problems[index].table, problems[index].index], ["users", index]);
    assert.match(problems[index].cause, cause);
    assert.doesNotMatch(problems[index].cause, /plain text by mistake|\$04\$/);
  }
  await root.get(`users/${good.id}`);
});

test("nothing is overwritten", async () => {
  const earlier = row();
  await run({ users: [earlier] });
  const tables = async () => ({ ...(await dumpTables(edge)), audit_events: [], sqlite_sequence: [] });
  const before = await tables();
  const { failed, problems } = await run({
    users: [
      { ...earlier, password_hash: bcryptHash("other") },
      row({ id: earlier.id.toUpperCase() }),
      row({ identity: "TEST@dotkernel.com" }),
    ],
    admins: [row({ identity: "admin" })],
    clients: [{ id: "frontend", secret_hash: HASH, manage_users: true }],
  });
  assert.equal(failed, 5);
  assert.deepEqual(
    problems.map(({ table }) => table),
    ["users", "users", "users", "admins", "clients"],
  );
  assert.deepEqual(await tables(), before);
});

test("1,000 rows fit in one request and within D1's limits; more rows or bytes do not", async () => {
  const users = Array.from({ length: 1000 }, () => row({ identity: unique("x".repeat(180)) }));
  const calls = await edge.probe.callsDuring(async () =>
    assert.deepEqual(await run({ users }), report({ created: 1000 })),
  );
  const statements = calls.flatMap((call) => call.statements);
  assert.ok(statements.length < 1000);
  assert.ok(statements.every(({ sql, parameters }) => sql.length < 100_000 && parameters.length <= 100));
  const tooMany = await root.send("POST", "import", { users, admins: [row()] });
  assert.match(`${tooMany.status} ${tooMany.text}`, /^(400|413) .*1,?000/);
  assertApiError(await root.send("POST", "import", { users: [row({ identity: "x".repeat(2 ** 20) })] }), 413);
});

test("an import whose answer was lost can be run again", async () => {
  const users = [row(), row({ id: undefined })];
  await edge.probe.inject({ on: "d1", writes: true, effect: "error", after: true });
  assertApiError(await root.send("POST", "import", { users }), 503);
  await edge.probe.heal();
  assert.deepEqual(await run({ users }), report({ unchanged: 2 }));
});
