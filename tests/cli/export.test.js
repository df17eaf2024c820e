import assert from "node:assert/strict";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { ADMIN_CLIENT } from "../support/client.js";
import { edgeForTest, withNumbers } from "../support/fixtures.js";
import { Management } from "../support/management.js";
import { startCloudflare } from "./cloudflare-api.js";
import { startDev } from "./dev-server.js";
import { phpHash } from "./old-accounts.js";
import { newOperator, Operator } from "./operator.js";

const operator = new Operator();
let dev;
before(async () => {
  await operator.json(["init"]);
  dev = await startDev(operator);
});
after(async () => {
  await dev.stop();
  operator.remove();
});

const parsed = (text) =>
  text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
const OF_THE_INSTALL = { uid: "", created_at: 0 };
const withoutTimes = (fields) => ({ ...fields, updated_at: 0 });

test("what is exported imports into another install, where everyone signs in as before", async (t) => {
  const source = await Management.signIn(dev);
  const identities = ["null", "007", "=cmd|' /C calc'!A0", 'a "b",\\c 李😀'];
  const users = await Promise.all(identities.map((identity) => source.newUser({ identity })));
  const idle = await source.newUser({ status: "inactive", roles: [], email: "idle@example.test" });
  const admin = await source.newAdmin({ roles: ["admin", "superuser"] });
  const machine = await source.newClient({
    id: "7",
    client_credentials: true,
    manage_admins: true,
    default_scopes: [],
  });
  const app = await source.newClient({ signs_in: "user", secret: "shipped in an app" });

  const edge = await edgeForTest(t);
  await operator.logIn(edge.url);
  for (const table of ["users", "admins", "clients"]) {
    const { exported, file } = await operator.json(["export", table, `${table}.jsonl`]);
    assert.equal(statSync(join(operator.folder, file)).mode & 0o777, 0o600);
    const { created, updated, unchanged } = await operator.json(["import", table, file, "--update", "--url", edge.url]);
    assert.equal(created + updated + unchanged, exported);
  }

  const target = await Management.signIn(edge);
  for (const { path } of [...users, idle, admin]) {
    assert.deepEqual(withoutTimes(await target.get(path)), withoutTimes(await source.get(path)));
  }
  for (const { path } of [machine, app]) {
    const [copy, original] = [await target.get(path), await source.get(path)];
    assert.deepEqual(withoutTimes({ ...copy, ...OF_THE_INSTALL }), withoutTimes({ ...original, ...OF_THE_INSTALL }));
  }
  for (const { credentials } of users) await edge.signIn({ ...credentials, ...app.credentials });
  await edge.signIn({ ...admin.credentials, ...ADMIN_CLIENT });
  await edge.machineToken({ ...machine.credentials, scope: "api" });
});

test("without a file, stdout holds the rows and nothing else", async () => {
  for (const flags of [[], ["--json"]]) {
    const { code, stdout, stderr } = await operator.run(["export", "admins", ...flags]);
    assert.deepEqual(Object.keys(parsed(stdout)[0]), [
      "id",
      "identity",
      "password_hash",
      "status",
      "roles",
      "created_at",
    ]);
    assert.match(
      stderr,
      new RegExp(`^Second factors are not exported.*\nExported ${parsed(stdout).length} admins from the local state`),
    );
    assert.equal(code, 0);
  }
});

test("an export overwrites nothing, and a failed one leaves no file", async () => {
  await operator.fails(["export", "users", operator.write("notes.txt", "mine")], /notes\.txt exists/);
  assert.equal(readFileSync(join(operator.folder, "notes.txt"), "utf8"), "mine");
  await operator.fails(["export", "users", "nowhere/users.jsonl"], /was not written/);
  await operator.fails(["export", "sessions"], /users, admins, clients/, { code: 2 });
  await operator.fails(["export", "users", "--state", "elsewhere"], /There is no local state/);
});

test("--remote reads the deployed database page by page", async (t) => {
  const cloudflare = await startCloudflare();
  t.after(() => cloudflare.stop());
  const [owner, { env }] = [newOperator(t), cloudflare];
  await owner.json(["init", "--origin", "https://origin.example.test"]);
  await owner.json(["deploy", "--superuser", "ops"], { env: { ...env, EDGE_AUTH_PASSWORD: "a long password" } });
  assert.equal((await owner.json(["export", "users", "none.jsonl", "--remote"], { env })).exported, 0);
  await cloudflare.sql(`${withNumbers(5001)}
    INSERT INTO users (id, identity, identity_key, password_hash, status, created_at, updated_at)
    SELECT printf('%08x-abcd-4000-8000-000000000000', n), n, n, '${phpHash("x")}', 'active', 1, 1 FROM numbers`);

  cloudflare.failOnce(/rowid > 5000/);
  await owner.fails(["export", "users", "users.jsonl", "--remote"], /users\.jsonl was not written/, { env });
  assert.deepEqual(
    readdirSync(owner.folder).filter((name) => name.startsWith("users")),
    [],
  );

  const { stdout } = await owner.run(["export", "users", "--remote"], { env });
  assert.deepEqual(
    parsed(stdout).map(({ identity }) => identity),
    Array.from({ length: 5001 }, (_, n) => `${n + 1}`),
  );
});
