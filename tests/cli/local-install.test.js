// keys rotate, recover and doctor, on the state of a running `dev`.
import assert from "node:assert/strict";
import { once } from "node:events";
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { hashSync } from "bcryptjs";
import { decodeJwt, decodeProtectedHeader } from "jose";
import { ADMIN, bodyOf } from "../support/client.js";
import { until } from "../support/until.js";
import { startDev } from "./dev-server.js";
import { Operator } from "./operator.js";

const operator = new Operator();
const varsFile = join(operator.folder, ".dev.vars");
const origin = createServer(({ url }, response) => response.writeHead(Number(url.slice(1) || 200)).end());
let dev;

async function doctor(originStatus) {
  const { code, stdout } = await operator.run(["doctor", "--json", "--url", dev.url, "--path", `/${originStatus}`]);
  return { code, ...JSON.parse(stdout).checks };
}

const reloaded = (change) => dev.reloadedBy(change);
const rotate = (...args) => reloaded(() => operator.json(["keys", "rotate", ...args]));

before(async () => {
  await once(origin.listen(0, "127.0.0.1"), "listening");
  await operator.json(["init", "--origin", `http://127.0.0.1:${origin.address().port}`]);
  dev = await startDev(operator);
});

after(async () => {
  await dev?.stop();
  origin.close().closeAllConnections();
  operator.remove();
});

test("keys rotate publishes, switches and retires, and makes the operator wait in between", async () => {
  appendFileSync(varsFile, "# mine\nLOG_ALLOWED=true\n");
  await until(() => dev.output().includes("Reloaded"), "dev to reload the settings");
  const published = async () => bodyOf(await dev.call("/.well-known/jwks.json")).keys.map(({ kid }) => kid);
  const signer = async () => decodeProtectedHeader((await dev.signIn()).access_token).kid;
  const status = async (token) => (await dev.call("/200", { token })).status;
  const old = await dev.signIn();
  const oldKid = await signer();

  const { kid, done } = await rotate();
  assert.equal(done, "publish");
  assert.deepEqual((await published()).toSorted(), [oldKid, kid].toSorted());
  assert.equal(await signer(), oldKid);
  await operator.fails(["keys", "rotate"], /Too early to switch/);

  const beforeSwitch = readFileSync(varsFile);
  const switched = await rotate("--force");
  assert.equal(await signer(), kid);
  assert.equal(await status(old.access_token), 200);
  assert.ok(switched.not_before >= decodeJwt(old.access_token).exp);
  await operator.fails(["keys", "rotate"], /Too early to retire/);

  const afterSwitch = readFileSync(varsFile);
  await reloaded(() => writeFileSync(varsFile, beforeSwitch));
  await operator.fails(["keys", "rotate", "--force"], /signs with the old key, as it does after a rollback/);
  await reloaded(() => writeFileSync(varsFile, afterSwitch));

  assert.equal((await rotate("--force")).next, null);
  assert.deepEqual(await published(), [kid]);
  assert.equal(await status(old.access_token), 401);
  assert.equal(await status((await dev.refresh(old.refresh_token)).access_token), 200);
  assert.match(readFileSync(varsFile, "utf8"), /# mine\nLOG_ALLOWED=true\n/);
});

test("doctor names all four development credentials and an open origin", async () => {
  const {
    code,
    settings,
    migrations,
    health,
    development_credentials: credentials,
    origin: bypass,
  } = await doctor(200);
  assert.equal(code, 1);
  assert.deepEqual([settings.status, migrations.status, health.status], ["ok", "ok", "ok"]);
  assert.deepEqual(credentials.messages.map((message) => /^The (\S+ \S+)/.exec(message)[1]).toSorted(), [
    "admin admin",
    "client admin",
    "client frontend",
    "user test@dotkernel.com",
  ]);
  assert.match(bypass.messages[0], /answered 200 to a request that bypassed the Worker/);
});

test("recover changes nothing on a short password or a client id that is taken", async () => {
  await operator.fails(["recover", "admin"], /8 characters/, { input: "short\n" });
  await operator.fails(["recover", "admin"], /none given/, { code: 2 });
  await operator.fails(["recover", "admin", "--new-client", "admin"], /exists already/, { input: "long enough\n" });
  await dev.signIn(ADMIN);
});

test("recover sets a new password, ends the admin's sessions and removes its email", async () => {
  const { refresh_token: refreshToken, access_token: token } = await dev.signIn(ADMIN);
  const { id } = (await dev.call("/security/account", { token })).body;
  const intruder = { token, method: "PATCH", json: { email: "intruder@example.test" } };
  assert.equal((await dev.call(`/security/admin/admins/${id}`, intruder)).body.email, "intruder@example.test");
  await operator.json(["recover", "Admin"], { input: " a new password \n" });
  assert.equal((await dev.trySignIn(ADMIN)).status, 400);
  assert.equal((await dev.tryRefresh(refreshToken, { client_id: "admin", client_secret: "admin" })).status, 401);
  const recovered = await dev.signIn({ ...ADMIN, password: " a new password " });
  assert.equal((await dev.call("/security/account", { token: recovered.access_token })).body.email, undefined);
});

test("doctor sees a stock password that came with an import, and passes once all are changed", async () => {
  const { access_token: token } = await dev.signIn({ ...ADMIN, password: " a new password " });
  const manage = (path, options) => dev.call(`/security/admin/${path}`, { token, ...options });
  const deleteUser = async () => {
    const [{ id }] = bodyOf(await manage("users")).items;
    bodyOf(await manage(`users/${id}`, { method: "DELETE" }), 204);
  };
  await deleteUser();
  const password_hash = hashSync("dotkernel", 4).replace("$2b$", "$2y$");
  bodyOf(await manage("import", { json: { users: [{ identity: "test@dotkernel.com", password_hash }] } }));
  bodyOf(await manage("clients/frontend/secret", { json: { overlap: 600 } }));
  bodyOf(await manage("clients/admin/secret", { json: { overlap: 0 } }));
  const { development_credentials: credentials, origin: bypass } = await doctor(404);
  assert.match(credentials.messages.join("\n"), /^The user test@dotkernel.com .*\nThe client frontend .*$/);
  assert.equal(bypass.status, "unknown");

  await deleteUser();
  bodyOf(await manage("clients/frontend", { method: "DELETE" }), 204);
  assert.equal((await doctor(401)).code, 0);
});

test("doctor fails on a rule that lets too much through, and only warns of a role that does not exist", async () => {
  const file = join(operator.folder, "wrangler.toml");
  const config = readFileSync(file, "utf8");
  await reloaded(() => writeFileSync(file, config.replace("/admin/*", "/users/:id/keys")));
  const failed = await doctor(401);
  assert.deepEqual([failed.code, failed.settings.status], [1, "problem"]);
  assert.match(failed.settings.messages[0], /\/users\/:id\/keys.*\{id\}/);

  const lenient = config.replace('["admin"]', '["admni"]').replace("REQUIRE_HTTPS = true", 'ISSUER = "https://a.test"');
  await reloaded(() => writeFileSync(file, lenient));
  const { code, settings, platform, request } = await doctor(401);
  assert.deepEqual([code, settings.status, platform.status, request.status], [0, "warning", "warning", "ok"]);
  assert.match(settings.messages[0], /admni/);
  assert.match(platform.messages.join(), /Set REQUIRE_HTTPS = true/);
  await reloaded(() => writeFileSync(file, config));
});

test("doctor names a bad setting and a Worker that cannot serve", async () => {
  appendFileSync(varsFile, "ORIGIN_TIMEOUT=never\n");
  await until(async () => (await dev.call("/security/health").catch(() => {}))?.status === 500, "the reload");
  const { code, settings, health } = await doctor(401);
  assert.equal(code, 1);
  assert.match(settings.messages[0], /ORIGIN_TIMEOUT/);
  assert.match(health.messages[0], /answered 500/);
});

test("a state that does not exist is not created", async () => {
  await operator.fails(["keys", "rotate", "--state", "elsewhere"], /no local state[^]*--remote/);
});
