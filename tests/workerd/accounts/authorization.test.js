// Every account and management route, called by every kind of caller.
import assert from "node:assert/strict";
import { test } from "node:test";
import bcrypt from "bcryptjs";
import { bodyOf } from "../../support/client.js";
import { assertApiError, assertRefused, NOT_ALLOWED } from "../../support/expect.js";
import { dumpTables, edgeForFile } from "../../support/fixtures.js";
import { Management, PASSWORD, unique } from "../../support/management.js";

const edge = await edgeForFile({ settings: { REVOCATION_DELAY: "3600" }, instances: 2 });
const root = await Management.signIn(edge);
const { paths } = bodyOf(await edge.call("/security/openapi.json"));

const tokenOf = async ({ credentials }) => (await edge.signIn(credentials)).access_token;
const machine = async (fields) =>
  edge.machineToken((await root.newClient({ client_credentials: true, ...fields })).credentials);
const userManagingApp = await root.newClient({ signs_in: "user", manage_users: true, client_credentials: true });

const newCaller = {
  guest: () => undefined,
  user: async () => tokenOf(await root.newUser()),
  "user of an app with manage_users": async () =>
    tokenOf({ credentials: { ...(await root.newUser()).credentials, ...userManagingApp.credentials } }),
  machine: () => machine({ introspect: true }),
  "machine with manage_users": () => machine({ manage_users: true }),
  "machine with manage_admins": () => machine({ manage_admins: true }),
  "admin without a role": async () => tokenOf(await root.newAdmin({ roles: [] })),
  admin: async () => tokenOf(await root.newAdmin()),
  superuser: async () => tokenOf(await root.newAdmin({ roles: ["superuser"] })),
};
const SIGNED_IN = Object.keys(newCaller).filter((name) => name !== "guest");
const PEOPLE = SIGNED_IN.filter((name) => !name.startsWith("machine"));
const USER_MANAGERS = ["machine with manage_users", "admin", "superuser"];
const ADMIN_MANAGERS = ["machine with manage_admins", "superuser"];
const SUPERUSER = ["superuser"];

const newAccount = () => ({ identity: unique("created"), password: PASSWORD });
const crud = (table, key, allowed, created, changed) => [
  ["GET", `admin/${table}`, allowed, 200],
  ["POST", `admin/${table}`, allowed, 201, created],
  ["GET", `admin/${table}/${key}`, allowed, 200],
  ["PATCH", `admin/${table}/${key}`, allowed, 200, () => changed],
  ["DELETE", `admin/${table}/${key}`, allowed, 204],
];
const sessions = (owner, allowed) => [
  ["GET", `${owner}/sessions`, allowed, 200],
  ["DELETE", `${owner}/sessions`, allowed, 204],
  ["DELETE", `${owner}/sessions/{session}`, allowed, 204],
];
const accounts = (table, allowed) => [
  ...crud(table, "{id}", allowed, newAccount, { status: "inactive" }),
  ["PUT", `admin/${table}/{id}`, allowed, 200, newAccount],
  ...sessions(`admin/${table}/{id}`, allowed),
  ["DELETE", `admin/${table}/{id}/throttle`, allowed, 204],
  ["DELETE", `admin/${table}/{id}/factors`, allowed, 204],
];
const routes = [
  ["GET", "account", SIGNED_IN, 200],
  ["POST", "account/password", PEOPLE, 204, () => ({ current_password: PASSWORD, new_password: "another password" })],
  ...sessions("account", PEOPLE),
  ...accounts("users", USER_MANAGERS),
  ...accounts("admins", ADMIN_MANAGERS),
  ...crud("clients", "{id}", SUPERUSER, () => ({ id: unique("created") }), { revoked: true }),
  ["POST", "admin/clients/{id}/secret", SUPERUSER, 200, () => ({})],
  ...crud("roles", "{name}", SUPERUSER, () => ({ name: unique("created"), kind: "user" }), { description: "changed" }),
  ...crud("scopes", "{name}", SUPERUSER, () => ({ name: unique("created") }), { description: "changed" }),
  ["POST", "admin/import", SUPERUSER, 200, () => ({ users: [] })],
  ...["audit", "audit/counts", "settings"].map((path) => ["GET", `admin/${path}`, SUPERUSER, 200]),
];

// Argon2 for each of some hundred targets would be most of this file's time.
const CHEAPLY_HASHED = { password: undefined, password_hash: bcrypt.hashSync(PASSWORD, 4) };
const newTarget = {
  users: () => root.newUser(CHEAPLY_HASHED),
  admins: () => root.newAdmin(CHEAPLY_HASHED),
  clients: () => root.newClient(),
  roles: () => root.create("roles", { name: unique("role"), kind: "user" }),
  scopes: () => root.create("scopes", { name: unique("scope") }),
};

/** Fills the template with rows that exist, so that only the caller decides the answer. */
async function concretePath(template, token) {
  const target = /\{(id|name)\}/.test(template) ? await newTarget[template.split("/")[1]]() : undefined;
  let path = template.replace("{id}", target?.id).replace("{name}", target?.name);
  if (path.includes("{session}")) {
    const owner = target ? await tokenOf(target) : (token ?? root.token);
    path = path.replace(
      "{session}",
      bodyOf(await edge.call("/security/account/sessions", { token: owner })).items[0].id,
    );
  }
  return `/security/${path}`;
}

const callers = {};
for (const [name, create] of Object.entries(newCaller)) callers[name] = await create();

test("the table covers every account and management route", () => {
  const documented = Object.entries(paths)
    .filter(([path]) => /^\/security\/(account|admin)/.test(path))
    .flatMap(([path, methods]) => Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`));
  assert.deepEqual(routes.map(([method, path]) => `${method} /security/${path}`).toSorted(), documented.toSorted());
});

for (const [method, template, allowed, status, body] of routes) {
  test(`${method} /security/${template}`, async () => {
    const path = await concretePath(template);
    const before = await dumpTables(edge);
    for (const [name, token] of Object.entries(callers)) {
      if (allowed.includes(name)) continue;
      assertRefused(
        await edge.call(path, { method, token, json: body?.() }),
        name === "guest" ? 401 : 403,
        NOT_ALLOWED,
      );
    }
    assert.deepEqual(await dumpTables(edge), before);

    const endsOwnSession = template.startsWith("account") && method !== "GET";
    for (const name of allowed) {
      const token = endsOwnSession ? await newCaller[name]() : callers[name];
      const answer = await edge.call(await concretePath(template, token), { method, token, json: body?.() });
      assert.equal(answer.status, status, `${name}: ${answer.text}`);
      assert.equal(answer.headers.get("cache-control"), "no-store");
      assert.doesNotMatch(answer.text, /_hash|\$argon2|\$2[aby]\$|\$sha256/);
    }
  });
}

test("the caller is checked before the body and the id", async () => {
  const answer = await edge.call("/security/admin/admins/nobody", { method: "PATCH", token: callers.admin, body: "{" });
  assertRefused(answer, 403, NOT_ALLOWED);
});

test("the caller is checked against D1 each time, whatever the token says", async () => {
  const changes = [
    ["DELETE FROM admin_roles WHERE owner_id = ?", 403],
    [`UPDATE admins SET status = 'inactive' WHERE id = ?`, 401],
    ["DELETE FROM admins WHERE id = ?", 401],
  ];
  for (const [sql, status] of changes) {
    const admin = await root.newAdmin({ roles: ["superuser"] });
    const caller = await Management.signIn(edge, admin.credentials);
    await caller.get("users");
    await edge.sql(sql, admin.id);
    assertApiError(await caller.send("GET", "users"), status);
  }
  for (const [change, status] of [
    ["manage_users = 0", 403],
    ["revoked = 1", 401],
  ]) {
    const client = await root.newClient({ client_credentials: true, manage_users: true });
    const caller = new Management(edge, await edge.machineToken(client.credentials));
    await caller.get("users");
    await edge.sql(`UPDATE oauth_clients SET ${change} WHERE id = ?`, client.id);
    assertApiError(await caller.send("GET", "users"), status);
  }
});

test("a logout on another isolate stops management calls at once", async () => {
  const token = await newCaller.superuser();
  const other = edge.instances[1];
  bodyOf(await other.call("/users/1", { token }));
  bodyOf(await other.call("/security/admin/users", { token }));
  await edge.logout(token);
  assertApiError(await other.call("/security/admin/users", { token }), 401);
});

test("who manages users cannot reach an admin's row through the users routes", async () => {
  const { id } = await root.newAdmin();
  const admin = new Management(edge, callers.admin);
  assertApiError(await admin.send("PATCH", `users/${id}`, { password: "taken over" }), 404);
  assertApiError(await admin.send("DELETE", `users/${id}/sessions`), 404);
  assertApiError(await admin.send("POST", "users", { ...newAccount(), roles: ["superuser"] }), 400, /superuser/);
});

test("other paths below ours are 404, other methods 405, and neither reaches the origin", async () => {
  const received = edge.origin.requests.length;
  for (const path of ["admin/other", "admin/users/1/other", "account/other"]) {
    assertApiError(await edge.call(`/security/${path}`, { token: root.token }), 404);
  }
  const answer = await root.send("PUT", "users", {});
  assertApiError(answer, 405);
  assert.match(answer.headers.get("allow"), /GET.*POST/);
  assert.equal(edge.origin.requests.length, received);
  assert.equal(bodyOf(await edge.call("/security/other", { token: root.token })).url, "/security/other");
});
