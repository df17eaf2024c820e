// The client fields of the code flow, and scopes named by URL, through the commands.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { decodeJwt } from "jose";
import { edgeForFile } from "../support/fixtures.js";
import { startDev } from "./dev-server.js";
import { newOperator, Operator } from "./operator.js";

const edge = await edgeForFile();
const operator = new Operator();
after(() => operator.remove());
await operator.logIn(edge.url);

const FIELDS = ["name", "public", "password_grant", "redirect_uris", "post_logout_redirect_uris"];
const browserFields = (client) => FIELDS.map((field) => client[field]);
const [WEB, NATIVE, HOME] = ["https://app.test/back?tabs=a,b", "com.example.app:/back", "https://app.test/"];

test("a public client is created without a secret, listed and changed", async () => {
  const options = ["--public", "--signs-in", "user", "--name", "Field Notes", "--post-logout-redirect-uris", HOME];
  const created = await operator.json(["client", "create", "notes", ...options, "--redirect-uris", `${WEB},${NATIVE}`]);
  assert.deepEqual(browserFields(created), ["Field Notes", true, false, [NATIVE, WEB], [HOME]]);
  assert.equal(created.secret, undefined);
  assert.match((await operator.run(["client", "list"])).stdout, /^notes .*com\.example\.app:\/back/m);
  await operator.fails(["client", "update", "notes", "--redirect-uris", "http://app.test/"], /must use https/);
  await operator.fails(["client", "create", "both", "--public", "--choose-secret"], /cannot be used with/, { code: 2 });

  const emptied = await operator.run(["client", "update", "notes", "--redirect-uris", ""]);
  assert.match(emptied.stderr, /cannot sign anyone in/);
  const closed = await operator.run(["client", "update", "notes", "--no-public", "--password-grant"]);
  assert.match(closed.stderr, /rotate-secret notes/);
  assert.deepEqual(browserFields(await operator.json(["client", "show", "notes"])), [
    "Field Notes",
    false,
    true,
    [],
    [HOME],
  ]);
});

test("a client made with --no-password-grant takes no passwords", async () => {
  const options = ["--signs-in", "user", "--no-password-grant", "--redirect-uris", WEB, "--redirect-uris", HOME];
  const { secret, redirect_uris } = await operator.json(["client", "create", "portal", ...options]);
  assert.deepEqual(redirect_uris, [HOME, WEB]);
  assert.equal(
    (await edge.trySignIn({ client_id: "portal", client_secret: secret })).body.error,
    "unauthorized_client",
  );
});

test("a scope named by a URL is created, granted, audited and deleted", async () => {
  const scope = "https://api.test/files.read?v=1%202#all";
  await operator.json(["scope", "create", scope]);
  assert.equal((await operator.json(["scope", "update", scope, "--description", "Files."])).description, "Files.");
  const { secret } = await operator.json([
    "client",
    "create",
    "files",
    "--signs-in",
    "user",
    "--scopes",
    `api,${scope}`,
  ]);
  const { access_token } = await edge.signIn({ client_id: "files", client_secret: secret, scope });
  assert.equal(decodeJwt(access_token).scope, scope);
  assert.equal((await operator.json(["audit", "--target", `scope:${scope}`])).items.length, 2);
  await operator.json(["client", "delete", "files"]);
  assert.deepEqual(await operator.json(["scope", "delete", scope]), { deleted: scope });
});

test("a table of clients may list URIs in any usual way, and a public one needs no secret", async () => {
  const lists = [
    `${WEB} ${NATIVE}`,
    `${WEB}, ${NATIVE}`,
    `${WEB}|${NATIVE}`,
    JSON.stringify([WEB, NATIVE]),
    `{"${WEB}",${NATIVE}}`,
  ];
  const rows = lists.map((list, index) => `listed${index},App ${index},yes,,user,"${list.replaceAll('"', '""')}"`);
  operator.write(
    "apps.csv",
    ["client_id,display_name,public,password_grant,signs_in,redirect_uris", ...rows, "closed,,no,,user,"].join("\n"),
  );
  await operator.fails(["import", "clients", "apps.csv"], /apps\.csv:7: The secret is missing/);
  const { items } = await operator.json(["client", "list", "--search", "listed"]);
  assert.deepEqual(
    items.map(browserFields),
    lists.map((_, index) => [`App ${index}`, true, false, [NATIVE, WEB], []]),
  );
});

test("an export carries the fields to another Worker", async (t) => {
  const source = new Operator();
  await source.json(["init"]);
  const dev = await startDev(source);
  t.after(() => dev.stop().then(() => source.remove()));
  await source.logIn(dev.url);
  const options = ["--public", "--password-grant", "--name", "null", "--redirect-uris", `${WEB} ${NATIVE}`];
  const moved = await source.json(["client", "create", "moved", ...options, "--post-logout-redirect-uris", HOME]);
  await dev.stop();

  const { stdout } = await source.run(["export", "clients"]);
  operator.write("clients.jsonl", stdout);
  await operator.json(["import", "clients", "clients.jsonl", "--update"]);
  assert.deepEqual(browserFields(await operator.json(["client", "show", "moved"])), browserFields(moved));
  assert.deepEqual(browserFields(await operator.json(["client", "show", "frontend"])), [
    "frontend",
    false,
    true,
    [],
    [],
  ]);
});

test("routes explain knows browser rules and pages, which a Dotkernel preset leaves off", async (t) => {
  const routes = JSON.stringify([{ path: "/*", allow: ["admin"], browser: "admin" }]);
  for (const [preset, isOn] of [
    ["default", true],
    ["dotkernel", false],
  ]) {
    const site = newOperator(t);
    await site.json(["init", "--preset", preset]);
    assert.equal((await site.json(["routes", "explain", "GET", "/oauth/authorize"])).own_endpoint, isOn);
    const { stdout } = await site.run(["routes", "explain", "GET", "/reports", "--var", `ROUTES:${routes}`]);
    assert.equal(/session cookie of an admin counts/.test(stdout), isOn, stdout);
  }
});
