// The API for an origin that owns its accounts: PUT, password_hash, exact lookup and manage_admins.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { test } from "node:test";
import { decodeJwt } from "jose";
import { phpHash } from "../../cli/old-accounts.js";
import { ADMIN_CLIENT, bodyOf, FRONTEND } from "../../support/client.js";
import {
  assertApiError,
  assertBadCredentials,
  assertEnded,
  assertPasses,
  assertRevoked,
} from "../../support/expect.js";
import { atOnce, countRows, dumpTables, edgeForFile } from "../../support/fixtures.js";
import { Management, PASSWORD, unique } from "../../support/management.js";

const edge = await edgeForFile({ quickHashes: false });
const root = await Management.signIn(edge);

async function machine(powers) {
  const client = await root.newClient({ client_credentials: true, ...powers });
  return Object.assign(new Management(edge, await edge.machineToken(client.credentials)), { client });
}

const origin = await machine({ manage_users: true, manage_admins: true });
const CLIENTS = { users: FRONTEND, admins: ADMIN_CLIENT };

function newAccount(table = "users") {
  const [id, identity] = [randomUUID(), unique("Owned")];
  const body = { identity, password_hash: phpHash("short") };
  const put = (changes, query = "") => origin.send("PUT", `${table}/${id}${query}`, { ...body, ...changes });
  const credentials = { ...CLIENTS[table], username: identity, password: "short" };
  return { id, path: `${table}/${id}`, body, put, credentials };
}

for (const table of Object.keys(CLIENTS)) {
  test(`PUT creates one of the ${table} under the origin's id and hash, then follows it`, async () => {
    const { id, path, put, credentials } = newAccount(table);
    const created = await put();
    assert.deepEqual([bodyOf(created, 201).status, created.body.roles], ["active", [table.slice(0, -1)]]);
    assert.equal(created.headers.get("location"), `/security/admin/${path}`);
    assert.doesNotMatch(created.text, /\$2y\$|digest/);
    const tokens = await edge.signIn(credentials);
    assert.equal(decodeJwt(tokens.access_token).uid, id);

    bodyOf(await put({ password_hash: phpHash("other") }));
    await assertEnded(edge, tokens, CLIENTS[table]);
    assertBadCredentials(await edge.trySignIn(credentials));
    await edge.signIn({ ...credentials, password: "other" });
  });
}

test("the hash last received is no change, after a rehash or a password set here", async () => {
  const { id, path, put, credentials } = newAccount();
  await put();
  const tokens = await edge.signIn(credentials);
  assert.equal(await countRows(edge, "users WHERE id = ? AND password_hash LIKE '$argon2id$%'", id), 1);
  const events = await countRows(edge, "audit_events");
  bodyOf(await put({ roles: ["user"], status: "active" }));
  assert.equal(await countRows(edge, "audit_events"), events);
  await assertPasses(edge, tokens.access_token);
  await edge.refresh(tokens.refresh_token);

  await root.patch(path, { password: PASSWORD });
  bodyOf(await put());
  assertBadCredentials(await edge.trySignIn(credentials));
  await edge.signIn({ ...credentials, password: PASSWORD });
});

test("PUT takes a password too, and the same one again ends no token", async () => {
  const { put, credentials } = newAccount();
  const fields = { password_hash: undefined, password: PASSWORD };
  bodyOf(await put(fields), 201);
  const { access_token } = await edge.signIn({ ...credentials, password: PASSWORD });
  bodyOf(await put(fields));
  await assertPasses(edge, access_token);
});

test("roles and status that a PUT leaves out stay, and new roles void the access token", async () => {
  const { put, credentials } = newAccount();
  await put({ roles: ["guest"], status: "pending" });
  const { roles, status } = bodyOf(await put());
  assert.deepEqual([roles, status], [["guest"], "pending"]);
  await put({ status: "active" });
  const { access_token } = await edge.signIn(credentials);
  assert.deepEqual(bodyOf(await put({ roles: [] })).roles, []);
  await assertRevoked(edge, access_token);
});

test("a dry run names what would change and changes nothing", async () => {
  const { put } = newAccount();
  const preview = async (changes) => bodyOf(await put(changes, "?dry_run=true"));
  assert.deepEqual(await preview(), { created: true, changed: [] });
  bodyOf(await put(), 201);
  const before = await dumpTables(edge);
  assert.deepEqual(await preview(), { created: false, changed: [] });
  const all = { identity: "another", password_hash: phpHash("x"), roles: [], status: "pending" };
  assert.deepEqual((await preview(all)).changed, ["identity", "password", "roles", "status"]);
  assertApiError(await put({ password_hash: undefined, password: PASSWORD }, "?dry_run=true"), 400, /dry run/);
  for (const query of ["?dry_run=yes", "?dry_run=", "?dry_run"]) assertApiError(await put(all, query), 400, /dry_run/);
  assert.deepEqual(await dumpTables(edge), before);
});

test("a bad PUT is refused whole, without quoting the hash", async () => {
  const [{ put, body }, other] = [newAccount(), newAccount()];
  await put();
  await other.put();
  const before = await dumpTables(edge);
  for (const [changes, status, message] of [
    [{ identity: undefined }, 400, /identity/],
    [{ password_hash: undefined }, 400, /password/],
    [{ password: PASSWORD }, 400, /together/],
    [{ password_hash: "hush-hush" }, 400, /not a bcrypt/],
    [{ password_hash: body.password_hash.slice(0, -1) }, 400, /whole bcrypt/],
    [{ password_hash: body.password_hash.replace("$04$", () => "$20$") }, 400, /costly/],
    [{ roles: ["admin"] }, 400, /role/i],
    [{ status: "deleted" }, 400, /status/],
    [{ stauts: "inactive" }, 400, /stauts/],
    [{ identity: other.body.identity.toUpperCase(), status: "inactive" }, 409, /\S/],
  ]) {
    const answer = await put(changes);
    assertApiError(answer, status, message);
    assert.ok(!answer.text.includes("hush") && !answer.text.includes(body.password_hash.slice(7, 29)));
  }
  assertApiError(await origin.send("PUT", "users/17", body), 400, /UUID/);
  assertApiError(await origin.send("PUT", `users/${randomUUID()}`, body), 409);
  assert.deepEqual(await dumpTables(edge), before);
});

test("PUTs at once make one account, and an id in capitals is the same id", async () => {
  const { id, put, body } = newAccount();
  const statuses = (await atOnce(6, () => put())).map(({ status }) => status);
  assert.deepEqual(
    statuses.filter((status) => status !== 200 && status !== 409),
    [201],
  );
  assert.equal(bodyOf(await origin.send("PUT", `users/${id.toUpperCase()}`, body)).id, id);
});

test("POST takes an id and a hash, and PATCH a hash", async () => {
  const { id, path, body, credentials } = newAccount();
  assert.equal((await origin.create("users", { id, ...body })).id, id);
  assertApiError(await origin.send("POST", "users", { id, ...body, identity: unique("second") }), 409);
  const tokens = await edge.signIn(credentials);
  await origin.patch(path, { password_hash: body.password_hash });
  await assertPasses(edge, tokens.access_token);
  await origin.patch(path, { password_hash: phpHash("other") });
  await assertEnded(edge, tokens);
  await edge.signIn({ ...credentials, password: "other" });
});

test("?identity= finds one account or none, never by prefix or pattern", async () => {
  const { id } = await root.newUser({ identity: "Zoë+a@example.test" });
  await root.newUser({ identity: "Zoë+a@example.test.longer" });
  const found = async (identity, table = "users") => {
    const { items, next_cursor } = await origin.get(`${table}?${new URLSearchParams({ identity })}`);
    assert.equal(next_cursor, null);
    return items.map((item) => item.id);
  };
  assert.deepEqual(await found(" ZOE\u0308+A@example.test"), [id]);
  for (const other of ["Zoë", "Zoe+a@example.test", "%", "' OR 1 --", ""]) assert.deepEqual(await found(other), []);
  assert.deepEqual(await found("Zoë+a@example.test", "admins"), []);
});

test("manage_admins reads a superuser, and can neither touch nor make one", async () => {
  const superuser = await root.newAdmin({ roles: ["superuser"] });
  const plain = newAccount("admins");
  await plain.put();
  assert.equal((await origin.get(superuser.path)).id, superuser.id);
  const before = await dumpTables(edge);
  const promoted = { ...plain.body, roles: ["superuser"] };
  for (const [method, path, body] of [
    ["PUT", superuser.path, { ...plain.body, identity: superuser.identity, roles: ["admin"] }],
    ["PUT", `${superuser.path}?dry_run=true`, plain.body],
    ["PATCH", superuser.path, { password: "taken over at last" }],
    ["DELETE", superuser.path],
    ["DELETE", `${superuser.path}/sessions`],
    ["DELETE", `${superuser.path}/throttle`],
    ["PUT", plain.path, promoted],
    ["PATCH", plain.path, { roles: ["admin", "superuser"] }],
    ["PUT", `admins/${randomUUID()}`, { ...promoted, identity: "new" }],
    ["POST", "admins", { ...promoted, identity: "new" }],
    ["POST", "import", { admins: [{ ...promoted, identity: "new" }] }],
    ["PATCH", origin.client.path, { introspect: true }],
    ["GET", "audit"],
  ]) {
    assertApiError(await origin.send(method, path, body), 403);
  }
  assert.deepEqual(await dumpTables(edge), before);
  await origin.delete(plain.path);
  await root.delete(superuser.path);
});

test("each permission covers its own table, and is gone at once when withdrawn", async () => {
  const [forUsers, forAdmins] = [await machine({ manage_users: true }), await machine({ manage_admins: true })];
  const [user, admin] = [newAccount(), newAccount("admins")];
  assertApiError(await forUsers.send("PUT", admin.path, admin.body), 403);
  assertApiError(await forUsers.send("GET", "admins?identity=admin"), 403);
  assertApiError(await forAdmins.send("PUT", user.path, user.body), 403);
  bodyOf(await forAdmins.send("PUT", admin.path, admin.body), 201);
  await root.patch(forAdmins.client.path, { manage_admins: false });
  assert.ok([401, 403].includes((await forAdmins.send("GET", admin.path)).status));
});

test("a PUT cannot demote the last superuser", async () => {
  const body = { identity: "admin", password: "dotadmin", roles: ["admin"] };
  assertApiError(await root.send("PUT", `admins/${decodeJwt(root.token).uid}`, body), 409, /superuser/);
});
