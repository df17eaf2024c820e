// The real wrangler against a stand-in for Cloudflare's API. The tests follow one site, in order.
import assert from "node:assert/strict";
import { cpSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { decodeJwt, decodeProtectedHeader, jwtVerify } from "jose";
import { Response as WorkerResponse } from "miniflare";
import { ADMIN, bodyOf } from "../support/client.js";
import { startEchoOrigin } from "../support/echo-origin.js";
import { ROOT } from "../support/miniflare-workers.js";
import { startCloudflare } from "./cloudflare-api.js";
import { Operator } from "./operator.js";

const SUPERUSER = "o'neil; --@example.test";
const PASSWORD = "a first 'pass' $(word)";
const ISSUER = "https://shop.stand-in.workers.dev";
const operator = new Operator();
let cloudflare, first;

const config = () => readFileSync(join(operator.folder, "wrangler.toml"), "utf8");
const superuser = (password = PASSWORD) => ({
  client_id: "admin",
  client_secret: first.client_secrets.admin,
  username: SUPERUSER,
  password,
});

before(async () => {
  cloudflare = await startCloudflare();
  await operator.json(["init", "--name", "shop", "--origin", "https://origin.example.test"]);
  cpSync(join(ROOT, "migrations"), join(operator.folder, "migrations"), { recursive: true });
  operator.write("wrangler.toml", config().replace(/migrations_dir = .*/, 'migrations_dir = "migrations"'));
});

after(async () => {
  await cloudflare.stop();
  operator.remove();
});

test("a dry run prints the plan and checks the bundle without calling Cloudflare", async () => {
  const { plan, bundle } = await operator.json(["deploy", "--dry-run"], { env: cloudflare.env });
  assert.match(plan.join("\n"), /D1 database shop[^]*0001_initial\.sql[^]*Upload the Worker shop/);
  assert.match(bundle, /KiB/);
  assert.deepEqual(cloudflare.calls, []);
});

test("a bad setting stops a deploy before it calls Cloudflare", async () => {
  const bad = config()
    .replace("[vars]", '[vars]\nACCESS_TOKEN_TTL = "soon"\nTOKEN_SECRET = "x"')
    .replace("ROUTES =", "ROUTE =");
  operator.write("bad.toml", `${bad}REVOCATION_DELAY = 0\n`);
  const args = ["deploy", "--config", "bad.toml"];
  const { stderr } = await operator.fails(args, /ACCESS_TOKEN_TTL[^]*TOKEN_SECRET is a secret/, {
    env: cloudflare.env,
  });
  assert.match(stderr, /first:[^]*REVOCATION_DELAY is under \[observability\.logs\][^]*\bROUTE\b.*ROUTES/);
  assert.deepEqual(cloudflare.calls, []);
});

test("a public password stops a first deploy before it creates anything", async () => {
  await operator.fails(["deploy"], /development password/, { env: cloudflare.env, input: "dotadmin\n", code: 2 });
  assert.deepEqual([cloudflare.databases, cloudflare.namespaces], [[], []]);
});

test("a first deploy gives a Worker that signs in the superuser and vouches to the origin", async () => {
  const deploy = await operator.run(["deploy", "--superuser", SUPERUSER, "--json"], {
    env: cloudflare.env,
    input: `${PASSWORD}\r\n`,
  });
  assert.equal(deploy.code, 0, deploy.stderr);
  assert.ok(deploy.stderr.includes(`GET ${ISSUER}/ answered 200, from the origin.`), deploy.stderr);
  first = JSON.parse(deploy.stdout);
  assert.equal(first.url, ISSUER);
  const { access_token: token } = await cloudflare.worker.signIn(superuser());
  assert.equal(decodeJwt(token).iss, ISSUER);

  const { url, headers } = bodyOf(await cloudflare.worker.call("/admin/x", { token }));
  assert.equal(url, "https://origin.example.test/admin/x");
  const { payload } = await jwtVerify(headers["x-auth-assertion"], Buffer.from(first.origin_secret));
  assert.equal(payload.sub, SUPERUSER);

  const user = { identity: "ana@example.test", password: "ana's password" };
  bodyOf(await cloudflare.worker.call("/security/admin/users", { token, json: user }), 201);
  const frontend = { client_secret: first.client_secrets.frontend };
  await cloudflare.worker.signIn({ ...frontend, username: user.identity, password: user.password });
});

test("it migrated before it uploaded, and set up the cron trigger, the limiter and the logs", () => {
  const position = (pattern) => cloudflare.calls.findIndex(({ call, body }) => pattern.test(`${call} ${body}`));
  const migrated = position(/query .*CREATE TABLE roles/);
  assert.ok(migrated >= 0 && migrated < position(/^PUT \/workers\/scripts\/shop /));
  assert.deepEqual(cloudflare.schedules, [{ cron: "*/15 * * * *" }]);
  const { bindings, observability } = cloudflare.script.metadata;
  assert.equal(bindings.find(({ name }) => name === "SIGN_IN_LIMITER").simple.limit, 600);
  assert.equal(observability.logs.invocation_logs, false);
  assert.equal(observability.redact_query_string, true);
  assert.equal(cloudflare.script.metadata.limits.cpu_ms, 30_000);
});

test("it loaded no development account and left no secret behind", async () => {
  assert.deepEqual(await cloudflare.sql("SELECT identity FROM admins"), [{ identity: SUPERUSER }]);
  assert.deepEqual(await cloudflare.sql("SELECT identity FROM users"), [{ identity: "ana@example.test" }]);
  assert.equal((await cloudflare.worker.trySignIn(ADMIN)).status, 401);

  const sent = cloudflare.calls.map(({ body }) => body).join("\n");
  const files = readdirSync(operator.folder, { recursive: true, withFileTypes: true }).filter((one) => one.isFile());
  const stored = files.map((file) => readFileSync(join(file.parentPath, file.name), "utf8")).join("\n");
  for (const secret of [PASSWORD, ...Object.values(first.client_secrets)]) assert.ok(!(sent + stored).includes(secret));
  for (const secret of Object.values(cloudflare.secrets)) assert.ok(!stored.includes(secret.slice(0, 80)));
});

test("doctor finds a pending migration and an origin that anyone can call", async (t) => {
  operator.write("migrations/9999_later.sql", "CREATE TABLE later (id INTEGER);");
  const origin = await startEchoOrigin();
  t.after(() => origin.stop());
  const args = ["doctor", "--remote", "--json", "--url", cloudflare.worker.url, "--origin", origin.url];
  const { code, stdout } = await operator.run(args, { env: cloudflare.env });
  const { checks } = JSON.parse(stdout);
  assert.equal(code, 1);
  assert.deepEqual(
    Object.entries(checks).map(([name, { status }]) => `${name} ${status}`),
    [
      "settings ok",
      "platform ok",
      "migrations problem",
      "development_credentials ok",
      "health ok",
      "published_keys ok",
      "request ok",
      "origin problem",
    ],
  );
  assert.match(checks.migrations.messages[0], /9999_later\.sql is pending/);
});

test("a second deploy upgrades, asks for nothing, and keeps every secret and row", async () => {
  const tokens = await cloudflare.worker.signIn(superuser());
  await cloudflare.sql("DELETE FROM oauth_clients WHERE id = 'frontend'");
  const snapshot = async () => [
    { ...cloudflare.secrets },
    await cloudflare.sql("SELECT * FROM oauth_clients"),
    await cloudflare.sql("SELECT * FROM admins UNION ALL SELECT * FROM users"),
  ];
  const earlier = await snapshot();
  operator.write("wrangler.toml", config().replace("[vars]", "[vars]\nACCESS_TOKEN_TTL = 120"));

  const upgrade = await operator.spawn(["deploy", "--json"], { env: cloudflare.coldEnv }).done;
  assert.equal(upgrade.code, 0, upgrade.stderr);
  const second = JSON.parse(upgrade.stdout);
  assert.deepEqual(second, { name: "shop", url: ISSUER, client_secrets: {}, origin_secret: null });
  assert.deepEqual(await snapshot(), earlier);
  assert.deepEqual(await cloudflare.sql("SELECT * FROM later"), []);
  bodyOf(await cloudflare.worker.call("/admin/x", { token: tokens.access_token }));
  const { client_id, client_secret } = superuser();
  assert.equal((await cloudflare.worker.refresh(tokens.refresh_token, { client_id, client_secret })).expires_in, 120);
});

test("a deploy warns of a role that does not exist, and explains an origin that the Worker cannot reach", async (t) => {
  const { origin } = cloudflare;
  t.after(() => (cloudflare.origin = origin));
  cloudflare.origin = () => new WorkerResponse("", { status: 522, headers: { server: "cloudflare" } });
  operator.write("other.toml", config().replace('allow = ["admin"]', 'allow = ["admin", "editor"]'));
  const message =
    /warning: .*editor[^]*the deploy is complete, but .* 502: the Worker cannot reach https:\/\/origin\.example\.test/;
  const { stdout } = await operator.fails(["deploy", "--config", "other.toml"], message, { env: cloudflare.env });
  assert.match(stdout, /^Deployed shop/);
});

test("deploy and doctor name what mail and MCP need from the dashboard", async () => {
  const wants =
    '[vars]\nMAIL_FROM = "accounts@example.test"\nRESOURCES = [{ path = "/mcp", name = "Notes", scopes = ["api"] }]';
  const text = config().replace("[vars]", wants).replace(ISSUER, "https://api.example.test");
  operator.write("other.toml", `${text}\n[[send_email]]\nname = "MAIL"\n`);
  const { checks } = JSON.parse(
    (await operator.run(["doctor", "--remote", "--json", "--config", "other.toml"], { env: cloudflare.env })).stdout,
  );
  assert.deepEqual([checks.dashboard.status, checks.ai_clients.status], ["unknown", "ok"]);
  const reminders = /Email preview[^]*SIGN_UP_MAILS_PER_DAY[^]*Block AI bots/;
  assert.match(checks.dashboard.messages.join("\n"), reminders);
  assert.match((await operator.run(["deploy", "--config", "other.toml"], { env: cloudflare.env })).stderr, reminders);
  assert.doesNotMatch((await operator.run(["deploy"], { env: cloudflare.env })).stderr, /dashboard/);
});

test("only a first deploy makes FACTOR_SECRET, and a setting that lacks its secret stops an upgrade", async (t) => {
  const { FACTOR_SECRET, ...others } = cloudflare.secrets;
  assert.match(FACTOR_SECRET, /^[\w-]{43}$/);
  t.after(() => (cloudflare.secrets = { ...others, FACTOR_SECRET }));
  cloudflare.secrets = { ...others };
  const wants = '[vars]\nREQUIRE_SECOND_FACTOR = ["admin"]\nMAIL_WEBHOOK = "https://mail.example.test"';
  operator.write("other.toml", config().replace("BROWSER_SIGN_IN = true", "").replace("[vars]", wants));
  cloudflare.calls.length = 0;
  const { stderr } = await operator.fails(["deploy", "--config", "other.toml"], /lacks a secret[^]*FACTOR_SECRET/, {
    env: cloudflare.env,
  });
  assert.match(stderr, /secret put MAIL_WEBHOOK_SECRET/);
  assert.deepEqual(
    cloudflare.calls.filter(({ call }) => !call.startsWith("GET")),
    [],
  );
});

test("a failure to list the secrets is not taken for a Worker without any", async () => {
  const secrets = { ...cloudflare.secrets };
  cloudflare.failOnce(/^GET \S+\/secrets /);
  await operator.fails(["deploy"], /wrangler secret list failed[^]*injected fault/, { env: cloudflare.env });
  assert.deepEqual(cloudflare.secrets, secrets);
});

test("keys rotate changes the deployed key, also across a failed step", async () => {
  const args = () => ["keys", "rotate", "--remote", "--force", "--url", cloudflare.worker.url];
  const { access_token: old } = await cloudflare.worker.signIn(superuser());
  const status = async (token) => (await cloudflare.worker.call("/admin/x", { token })).status;

  const { kid } = await operator.json(args(), { env: cloudflare.env });
  cloudflare.failOnce(/secrets-bulk/, { applied: true, code: 10215 });
  await operator.fails(args(), /(injected fault|latest version)[^]*follows a rollback/, { env: cloudflare.env });
  assert.equal((await operator.json(args(), { env: cloudflare.env })).done, "switch");
  const { access_token: fresh } = await cloudflare.worker.signIn(superuser());
  assert.equal(decodeProtectedHeader(fresh).kid, kid);
  assert.deepEqual([await status(old), await status(fresh)], [200, 200]);

  assert.equal((await operator.json(args(), { env: cloudflare.env })).done, "retire");
  assert.deepEqual([await status(old), await status(fresh)], [401, 200]);
});

test("recover lets an operator back in who lost the password and the client's secret", async () => {
  const args = ["recover", SUPERUSER, "--remote", "--new-client", "rescue"];
  const { client } = await operator.json(args, { env: { ...cloudflare.env, EDGE_AUTH_PASSWORD: "a second password" } });
  assert.equal((await cloudflare.worker.trySignIn(superuser())).status, 400);
  const rescue = { ...superuser("a second password"), client_id: "rescue", client_secret: client.secret };
  const { access_token: token } = await cloudflare.worker.signIn(rescue);
  bodyOf(await cloudflare.worker.call("/security/admin/clients", { token }));
});

test("a live host name moves to the Worker by the documented steps, and sessions go on", async () => {
  const page = readFileSync(join(ROOT, "docs/deployment.md"), "utf8");
  const [, address, issuer] = /## Move a live host name[^]*?```toml\n([^]*?)\[vars\]\s*(ISSUER.*)/.exec(page);
  const login = superuser("a second password");
  const tokens = await cloudflare.worker.signIn(login);
  operator.write(
    "wrangler.toml",
    config()
      .replace("workers_dev = true", address)
      .replace(/ISSUER.*/, issuer),
  );
  cloudflare.calls.length = 0;

  const { code, stderr } = await operator.run(["deploy"], { env: cloudflare.env });
  assert.equal(code, 0, stderr);
  assert.match(stderr, /GET https:\/\/api\.example\.com\/ answered 200, from the origin/);
  assert.deepEqual(
    [cloudflare.zoneRoutes, cloudflare.domains],
    [[{ pattern: "api.example.com/*", zone_name: "example.com" }], []],
  );
  assert.equal(JSON.parse(cloudflare.calls.findLast(({ call }) => /^POST .*subdomain$/.test(call)).body).enabled, true);
  const { client_id, client_secret } = login;
  const refreshed = await cloudflare.worker.refresh(tokens.refresh_token, { client_id, client_secret });
  assert.equal(decodeJwt(refreshed.access_token).iss, "https://api.example.com");
});
