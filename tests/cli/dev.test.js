import assert from "node:assert/strict";
import { execSync } from "node:child_process";
import { cpSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { ADMIN, bodyOf } from "../support/client.js";
import { startEchoOrigin } from "../support/echo-origin.js";
import { ROOT } from "../support/miniflare-workers.js";
import { until } from "../support/until.js";
import { spawnDev, startDev, untilGone } from "./dev-server.js";
import { Operator, newOperator } from "./operator.js";

const operator = new Operator();
let dev;

async function another(t, ...args) {
  const other = await startDev(operator, ...args);
  t.after(() => other.stop());
  return other;
}

before(async () => {
  const { config } = await operator.json(["init", "--url", "https://api.example.test"]);
  cpSync(join(ROOT, "migrations"), join(operator.folder, "migrations"), { recursive: true });
  operator.write("wrangler.toml", readFileSync(config, "utf8").replace(/migrations_dir = .*/, ""));
  dev = await spawnDev(operator);
});

after(async () => {
  await dev?.stop();
  operator.remove();
});

test("the printed curl line signs in, and the demo origin echoes the request", async () => {
  const curl = await until(() => /curl .*generate-token.*(?=\n)/.exec(dev.output())?.[0], "the curl line");
  const { access_token: token } = JSON.parse(execSync(`${curl} --silent --noproxy '*'`));
  const { headers, ...echo } = bodyOf(await dev.call("/users/1?x=1", { token, method: "PUT", body: "żółw" }));
  assert.deepEqual(echo, { method: "PUT", url: "/users/1?x=1", path: "/users/1", body: "żółw" });
  assert.equal(headers["x-auth-identity"], "test@dotkernel.com");
});

test("published URLs are local, and the keys are private", async () => {
  assert.equal(bodyOf(await dev.call("/.well-known/oauth-authorization-server")).issuer, dev.url);
  assert.equal(statSync(join(operator.folder, ".dev.vars")).mode & 0o777, 0o600);
});

test("a second instance runs beside it with its own state, origin and settings", async (t) => {
  const origin = await startEchoOrigin();
  t.after(() => origin.stop());
  const routes = 'ROUTES:[{"path":"/open/*","allow":["guest"]}]';
  const other = await another(
    t,
    "--state",
    "b c",
    "--origin",
    origin.url,
    "--var",
    "ACCESS_TOKEN_TTL:PT1M",
    "--var",
    routes,
  );
  assert.equal((await other.signIn()).expires_in, 60);
  bodyOf(await other.call("/open/x"));
  assert.equal(origin.requests[0].url, "/open/x");
  assert.notDeepEqual(
    (await other.call("/.well-known/jwks.json")).body,
    (await dev.call("/.well-known/jwks.json")).body,
  );
});

test("a second instance on the same state shares its sessions", async (t) => {
  const other = await another(t);
  await other.refresh((await dev.signIn()).refresh_token);
});

test("with a bad setting it starts, answers 500 and names the setting", async (t) => {
  const other = await another(t, "--state", "bad", "--var", "REFRESH_GRACE:soon");
  assert.equal((await other.call("/public/x")).status, 500);
  await until(() => /bad_setting.*REFRESH_GRACE/.test(other.output()), "the log line");
});

test("bad options and a busy port get a message", async (t) => {
  await operator.fails(["dev", "--port", "http"], /--port needs a number/, { code: 2 });
  await operator.fails(["dev", "--origin", "localhost:3000"], /--origin needs an http/, { code: 2 });
  const { stderr } = await operator.fails(["dev", "--var", "TOKEN_SECRET=hush"], /--var needs NAME:VALUE/, { code: 2 });
  assert.doesNotMatch(stderr, /hush/);
  await operator.fails(["dev", "--state", "wrangler.toml"], /Cannot keep the state in/);
  await operator.fails(["dev", "--state", "busy", "--port", new URL(dev.url).port], /Port \d+ is in use/);
  await newOperator(t).fails(["dev"], /Run "edge-auth init" first/);
});

test("a restart keeps keys and data, applies new migrations and does not seed again", async () => {
  const { access_token: token, refresh_token: refreshToken } = await dev.signIn(ADMIN);
  const [user] = bodyOf(await dev.call("/security/admin/users", { token })).items;
  bodyOf(await dev.call(`/security/admin/users/${user.id}`, { token, method: "DELETE" }), 204);
  const { url } = dev;
  await dev.stop("SIGINT");
  await untilGone(url);

  operator.write("migrations/9999_later.sql", "INSERT INTO oauth_scopes (name) VALUES ('later');");
  dev = await startDev(operator, "--var", `ISSUER:${url}`);
  bodyOf(await dev.call("/security/admin/scopes/later", { token }));
  await dev.refresh(refreshToken, { client_id: "admin", client_secret: "admin" });
  assert.equal((await dev.trySignIn()).status, 400);
});
