// user, admin, client, role, scope, session and audit, against the Worker.
import assert from "node:assert/strict";
import { exec } from "node:child_process";
import { after, test } from "node:test";
import { promisify } from "node:util";
import { decodeJwt } from "jose";
import { ADMIN_CLIENT } from "../support/client.js";
import { startEdge } from "../support/edge.js";
import { phpHash } from "./old-accounts.js";
import { newOperator, Operator } from "./operator.js";

const edge = await startEdge({ settings: { THROTTLE_FAILURES: "2" } });
const operator = new Operator();
after(() => edge.stop());
after(() => operator.remove());
await operator.logIn(edge.url);

const password = " long enough ";

function create(kind, identity, ...options) {
  return operator.json([kind, "create", identity, ...options], { input: `${password}\r\n` });
}

test("a new machine client is told that it needs a role and a rule, in commands that run", async () => {
  const { stderr } = await operator.run(["client", "create", "nightly", "--client-credentials"]);
  assert.match(stderr, /needs a role[^]*a rule in ROUTES/);
  const env = { PATH: process.env.PATH, XDG_CONFIG_HOME: operator.folder };
  const script = stderr.match(/^ +node .*/gm).join(" && ");
  const fixed = await promisify(exec)(script, { cwd: operator.folder, env });
  assert.match(fixed.stderr, /a rule in ROUTES allows its role[^]*allow = \["service"\]/);
  await operator.json(["client", "delete", "nightly"]);
  await operator.json(["role", "delete", "service"]);
});

test("a user is created, changed and deleted", async () => {
  const username = "Żaneta+1@example.test";
  const { id } = await create("user", username, "--status", "pending");
  assert.equal((await edge.trySignIn({ username, password })).body.error, "inactive_user");

  await operator.json(["user", "update", username.toUpperCase(), "--status", "active", "--roles", "user,guest"]);
  const claims = decodeJwt((await edge.signIn({ username, password })).access_token);
  assert.deepEqual([claims.uid, claims.roles.toSorted()], [id, ["guest", "user"]]);
  assert.match((await operator.run(["user", "show", id])).stdout, /^created_at +\d{4}-\d\d-\d\dT/m);

  await operator.json(["user", "password", username], { env: { EDGE_AUTH_NEW_PASSWORD: "another one" } });
  await edge.signIn({ username, password: "another one" });
  assert.deepEqual((await operator.json(["user", "update", id, "--roles", ""])).roles, []);

  assert.deepEqual(await operator.json(["user", "delete", username]), { deleted: id });
  await operator.fails(["user", "show", id], /There is no user/);
});

test("an account is found by its whole identity, and by id before identity", async () => {
  const { id } = await create("user", "sam@example.test");
  await create("user", id);
  await operator.fails(["user", "delete", "sam@"], /There is no user "sam@"/);
  await operator.fails(["admin", "show", "sam@example.test"], /There is no admin/);
  assert.equal((await operator.json(["user", "show", id])).identity, "sam@example.test");
});

test("mistakes get the Worker's words, or a usage error", async () => {
  await operator.fails(["user", "create", "test@dotkernel.com"], /HTTP 409/, { input: password });
  await operator.fails(["user", "create", "short@example.test"], /8.*HTTP 400/, { input: "short" });
  await operator.fails(["admin", "delete", "admin"], /superuser.*HTTP 409/);
  await operator.fails(["user", "update", "test@dotkernel.com"], /Nothing to change/, { code: 2 });
  await operator.fails(["user", "list", "--limit", "0"], /whole number/, { code: 2 });
  const env = { EDGE_AUTH_PASSWORD: "dotadmin" };
  await operator.fails(["user", "create", "new@example.test"], /EDGE_AUTH_NEW_PASSWORD/, { env, code: 2 });
});

test("an admin who is no superuser manages users only", async (t) => {
  await create("admin", "helpdesk");
  const helpdesk = newOperator(t);
  await helpdesk.logIn(edge.url, "helpdesk", password);
  await helpdesk.json(["user", "show", "test@dotkernel.com"]);
  await helpdesk.fails(["admin", "list"], /HTTP 403/);
});

test("lists page through everything, or say that there is more", async () => {
  const hash = phpHash(password);
  const identities = Array.from({ length: 230 }, (_, index) => `paged-${String(index).padStart(3, "0")}`);
  const file = operator.write(
    "paged.json",
    JSON.stringify(identities.map((identity) => ({ identity, password: hash }))),
  );
  await operator.json(["import", "users", file]);

  const list = ["user", "list", "--search", "paged-"];
  const all = await operator.json([...list, "--all"]);
  assert.deepEqual([all.items.map((user) => user.identity), all.more], [identities, false]);
  assert.equal((await operator.json([...list, "--limit", "230"])).more, false);
  const { stdout, stderr } = await operator.run(list);
  assert.equal(stdout.match(/paged-/g).length, 50);
  assert.match(stderr, /There are more/);
});

test("unlock lets a throttled user sign in", async () => {
  const username = "forgetful@example.test";
  await create("user", username);
  for (const guess of ["one", "two"]) await edge.trySignIn({ username, password: guess });
  assert.equal((await edge.trySignIn({ username, password })).status, 429);
  await operator.json(["user", "unlock", username]);
  await edge.signIn({ username, password });
});

test("a machine client gets a role, a scope and a secret that rotates", async () => {
  await operator.json(["role", "create", "service", "--kind", "client"]);
  await operator.json(["scope", "create", "reports:read", "--description", "Read reports."]);
  const client_id = "billing@eu";
  const options = [
    "--client-credentials",
    "--roles",
    "service",
    "--scopes",
    "api,reports:read",
    "--default-scopes",
    "reports:read",
  ];
  const first = await operator.json(["client", "create", client_id, ...options]);
  const claims = decodeJwt(await edge.machineToken({ client_id, client_secret: first.secret }));
  assert.deepEqual([claims.roles, claims.scopes], [["service"], ["reports:read"]]);
  assert.equal((await operator.json(["client", "show", client_id])).secret, undefined);

  const rotate = ["client", "rotate-secret", client_id];
  const second = await operator.json(rotate);
  for (const { secret } of [first, second]) await edge.machineToken({ client_id, client_secret: secret });
  const { stdout } = await operator.run([...rotate, "--overlap", "0", "--choose-secret"], { input: "a+b:c% chosen" });
  assert.doesNotMatch(stdout, /chosen/);
  await edge.machineToken({ client_id, client_secret: "a+b:c% chosen" });
  await assert.rejects(edge.machineToken({ client_id, client_secret: second.secret }), /invalid_client/);

  await operator.fails(["role", "delete", "service"], /HTTP 409/);
  await operator.json(["client", "delete", client_id]);
  await operator.json(["role", "delete", "service"]);
  await operator.json(["scope", "update", "reports:read", "--description", "Unused."]);
  const { items } = await operator.json(["scope", "list", "--search", "rep"]);
  assert.deepEqual(items, [{ name: "reports:read", description: "Unused." }]);
});

test("client update changes only what is named", async () => {
  const update = async (...options) => {
    const { signs_in, revoked, introspect } = await operator.json(["client", "update", "mobile", ...options]);
    return [signs_in, revoked, introspect];
  };
  await operator.json(["client", "create", "mobile", "--signs-in", "user", "--introspect"]);
  assert.deepEqual(await update("--revoked"), ["user", true, true]);
  assert.deepEqual(await update("--signs-in", "none", "--no-introspect"), [null, true, false]);
  assert.deepEqual(await update("--no-revoked"), [null, false, false]);
});

test("sessions end one at a time or all together", async () => {
  const username = "roaming";
  await create("admin", username);
  const logins = [];
  for (let count = 0; count < 3; count++) logins.push(await edge.signIn({ ...ADMIN_CLIENT, username, password }));
  const ids = logins.map((login) => decodeJwt(login.access_token).sid);
  const listed = async () =>
    (await operator.json(["session", "list", username, "--admin"])).items.map(({ id }) => id).toSorted();
  const end = ["session", "end", "--admin", username];

  await operator.fails(end, /either a session's id or --all/, { code: 2 });
  await operator.fails([...end, ""], /not a name or an id/, { code: 2 });
  assert.deepEqual(await listed(), ids.toSorted());
  await operator.json([...end, ids[0]]);
  assert.deepEqual(await listed(), ids.slice(1).toSorted());
  await operator.json([...end, "--all"]);
  assert.equal((await edge.tryRefresh(logins[2].refresh_token, ADMIN_CLIENT)).status, 401);
});

test("audit filters by target, actor, action and time", async () => {
  const { id } = await create("user", "audited@example.test");
  await operator.json(["user", "update", id, "--status", "inactive"]);
  const actions = async (...filters) => (await operator.json(["audit", ...filters])).items.map(({ action }) => action);

  assert.deepEqual(await actions("--target", "user:audited@example.test", "--since", "1h"), [
    "user_updated",
    "user_created",
  ]);
  await operator.json(["user", "delete", id]);
  const target = ["--target", `user:${id}`];
  assert.deepEqual(await actions(...target, "--actor", "admin:admin", "--action", "user_deleted"), ["user_deleted"]);
  assert.deepEqual(await actions(...target, "--until", "2020-01-01"), []);
  await operator.fails(["audit", "--since", "01/02/2024"], /Write it as/, { code: 2 });
});
