// The console's server: who may talk to it, and what never leaves it.
import assert from "node:assert/strict";
import { chmodSync, existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { after, test } from "node:test";
import { parse } from "csv-parse/sync";
import { bodyOf } from "../support/client.js";
import { edgeForFile, withNumbers } from "../support/fixtures.js";
import { Management, PASSWORD } from "../support/management.js";
import { until } from "../support/until.js";
import { consoleOf, startConsole } from "./console-server.js";
import { Operator, newOperator } from "./operator.js";

const edge = await edgeForFile({
  settings: { FORWARD_AUTHORIZATION: "true", BROWSER_SIGN_IN: "true", RESOURCES: [{ path: "/mcp", scopes: ["api"] }] },
});
const root = await Management.signIn(edge);
const operator = new Operator();
await operator.logIn(edge.url);
const served = await startConsole(operator);
const { port } = new URL(served.url);
after(async () => {
  await served.stop();
  operator.remove();
});

const NEW_SCOPE = { method: "POST", json: { name: "planted" } };

async function assertRefused(status, headers) {
  assert.equal((await served.call("/api/admin/users", { headers })).status, status, JSON.stringify(headers));
  assert.equal(
    (await served.call("/api/admin/scopes", { ...NEW_SCOPE, headers })).status,
    status,
    JSON.stringify(headers),
  );
  assert.equal((await root.send("GET", "scopes/planted")).status, 404);
}

async function download(query) {
  const { path } = bodyOf(await served.call(`/api/downloads?${query}`, { method: "POST" }));
  return { path, ...(await served.call(path, { headers: { authorization: undefined } })) };
}

test("it prints one link, whose secret is in the fragment", () => {
  assert.match(served.link, /^http:\/\/127\.0\.0\.1:\d+\/#secret=[\w-]{43}$/);
});

test(
  "it listens on loopback only",
  { skip: !existsSync("/proc/net/tcp") && "this reads Linux's table of sockets" },
  () => {
    const [LISTENING, hexPort] = ["0A", Number(port).toString(16).toUpperCase().padStart(4, "0")];
    const tables = ["/proc/net/tcp", "/proc/net/tcp6"].filter(existsSync).map((table) => readFileSync(table, "utf8"));
    const sockets = tables.flatMap((table) => table.trim().split("\n")).map((line) => line.trim().split(/\s+/));
    const own = sockets.filter(([, local, , state]) => state === LISTENING && local.endsWith(`:${hexPort}`));
    assert.deepEqual(
      own.map(([, local]) => local),
      [`0100007F:${hexPort}`],
    );
  },
);

test("data needs the secret, in its header", async () => {
  bodyOf(await served.call("/api/admin/users"));
  const { secret } = served;
  for (const authorization of [
    undefined,
    "Bearer ",
    "Bearer null",
    secret,
    `Bearer ${secret.slice(1)}`,
    `Bearer ${secret}x`,
    `Bearer ${root.token}`,
  ]) {
    await assertRefused(401, { authorization });
  }
  await assertRefused(401, { authorization: undefined, cookie: `secret=${secret}` });
  for (const path of [
    `/api/session?secret=${secret}`,
    "/x/../api/session",
    "/api/health",
    "/api/audit",
    "/api/explain",
  ]) {
    assert.equal((await served.call(path, { headers: { authorization: undefined } })).status, 401, path);
  }
});

test("another Host is refused, even with the secret", async () => {
  for (const host of [
    "example.com",
    `example.com:${port}`,
    `127.0.0.1.example.com:${port}`,
    `localhost.example.com:${port}`,
    "127.0.0.1",
  ]) {
    await assertRefused(403, { host });
    assert.equal((await served.call("/", { headers: { host } })).status, 403, host);
  }
  bodyOf(
    await served.call("/api/session", { headers: { host: `localhost:${port}`, origin: `http://localhost:${port}` } }),
  );
});

test("another Origin is refused, the local Worker's too, and no preflight succeeds", async () => {
  for (const origin of [
    "https://example.com",
    "null",
    edge.url,
    `http://localhost:${port}`,
    `https://127.0.0.1:${port}`,
  ]) {
    await assertRefused(403, { origin });
  }
  const headers = { origin: edge.url, authorization: undefined, "access-control-request-method": "POST" };
  const preflight = await served.call("/api/admin/scopes", { method: "OPTIONS", headers });
  assert.equal(preflight.status, 403);
  assert.equal(preflight.headers["access-control-allow-origin"], undefined);
  bodyOf(await served.call("/api/session", { headers: { origin: served.url } }));
});

test("every answer forbids framing, caching and outside sources", async () => {
  for (const path of ["/", "/main.js", "/api/session", "/api/nothing"]) {
    const { headers } = await served.call(path);
    assert.match(
      headers["content-security-policy"],
      /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
      path,
    );
    assert.equal(headers["cache-control"], "no-store");
    assert.equal(headers["x-content-type-options"], "nosniff");
  }
});

test("a path names no file on the disk", async () => {
  const { text: page } = await served.call("/");
  assert.match(page, /<div id="console">/);
  for (const path of ["/users/1", "/../package.json", "/..%2Fpackage.json", "/main.tsx", "//package.json"]) {
    assert.equal((await served.call(path)).text, page, path);
  }
});

test("no answer holds a token or the secret, and the login is lent only to the management API", async () => {
  const paths = [
    ...[
      "/",
      "/main.js",
      "/api/session",
      "/api/health",
      "/api/audit",
      "/api/admin/settings",
      "/api/admin/clients/admin",
    ],
    `/api/admin/admins/${bodyOf(await served.call("/api/session")).account.id}/sessions`,
    // The origin would echo the token.
    ...["../../echo", "%2e%2e/%2e%2e/echo", "..%2F..%2Fecho", "..\\..\\echo", "/echo", "unknown"].map(
      (rest) => `/api/admin/${rest}`,
    ),
    "/api/explain?method=GET&path=/echo",
  ];
  const { accessToken, refreshToken } = operator.storedLogin();
  for (const path of paths) {
    const answer = JSON.stringify(await served.call(path));
    for (const kept of [accessToken, refreshToken, served.secret]) assert.ok(!answer.includes(kept), path);
  }
  assert.deepEqual(edge.origin.requests, []);
});

test("a body that is broken or too large is refused without being quoted", async () => {
  const broken = await served.call("/api/admin/users", { method: "POST", body: '{"password": hunter2}' });
  assert.deepEqual(bodyOf(broken, 400), { error: "The request is not JSON." });
  bodyOf(await served.call("/api/admin/users", { method: "POST", json: { identity: "x".repeat(200_000) } }), 413);
});

test("a tried path is the Worker's own only where its feature is on", async () => {
  const isOwn = async (path) => bodyOf(await served.call(`/api/explain?method=GET&path=${path}`)).own_endpoint;
  for (const path of ["/oauth/token", "/oauth/authorize", "/.well-known/oauth-protected-resource/mcp"])
    assert.equal(await isOwn(path), true, path);
  for (const path of ["/oauth/register", "/users/1"]) assert.equal(await isOwn(path), false, path);
  assert.match(bodyOf(await served.call("/api/explain?method=GET&path=users"), 400).error, /starts with \//);
});

test("an identity in an audit filter must name one account", async () => {
  const [user] = [await root.newUser({ identity: "twin" }), await root.newAdmin({ identity: "twin" })];
  assert.match(bodyOf(await served.call("/api/audit?target=twin"), 400).error, /user:twin or admin:twin/);
  assert.match(bodyOf(await served.call("/api/audit?target=nobody"), 400).error, /No account has/);
  const { items } = bodyOf(await served.call("/api/audit?target=user:twin"));
  assert.deepEqual(
    items.map(({ target }) => target),
    [`user:${user.id}`],
  );
});

test("no cell of the CSV is a formula, however a spreadsheet splits it", async () => {
  const texts = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "\r=1", "a\n=1", "a;=1", 'a";"=1', '",=1', "＝1"];
  for (const text of texts) {
    await edge.sql(
      "INSERT INTO audit_events (at, action, actor, address, detail) VALUES (unixepoch(), 'odd', ?1, ?1, ?2)",
      text,
      JSON.stringify({ text }),
    );
  }
  const { text, headers } = await download("action=odd");
  assert.match(headers["content-disposition"], /^attachment/);
  const rows = parse(text, { bom: true, columns: true });
  assert.equal(rows.length, texts.length);
  assert.equal(rows.at(-1).actor, "'=1+1");
  const splitAtSemicolons = text.split(/[;\r\n]/).map((cell) => cell.replaceAll('"', ""));
  for (const cell of [...rows.flatMap(Object.values), ...splitAtSemicolons]) assert.doesNotMatch(cell, /^\s*[=+\-@＝]/);
});

test("a download holds every page, and its address works once", async () => {
  await edge.sql(
    `${withNumbers(450)} INSERT INTO audit_events (at, action, address) SELECT unixepoch(), 'many', n FROM numbers`,
  );
  const { path, text } = await download("action=many");
  assert.equal(new Set(parse(text, { bom: true, columns: true }).map(({ address }) => address)).size, 450);
  assert.equal((await served.call(path)).status, 404);
});

test("calls side by side renew an expired token together", async (t) => {
  const [second, admin] = [newOperator(t), await root.newAdmin()];
  await second.logIn(edge.url, admin.identity, PASSWORD);
  const own = await startConsole(second);
  t.after(() => own.stop());
  assert.equal((await served.call("/api/session", { headers: { authorization: `Bearer ${own.secret}` } })).status, 401);
  assert.deepEqual(bodyOf(await own.call("/api/session")).may, ["users"]);
  bodyOf(await own.call("/api/admin/clients"), 403);

  // A change of roles ends the access token, and leaves the login session.
  const { refreshToken } = second.storedLogin();
  await root.patch(admin.path, { roles: ["superuser"] });
  for (const answer of await Promise.all(
    ["clients", "roles", "scopes", "admins"].map((list) => own.call(`/api/admin/${list}`)),
  ))
    bodyOf(answer);
  assert.notEqual(second.storedLogin().refreshToken, refreshToken);

  await root.delete(`${admin.path}/sessions`);
  assert.match(bodyOf(await own.call("/api/admin/users"), 400).error, /edge-auth login/);
});

test("a console does not take on someone else's later login", async (t) => {
  const [second, admin] = [newOperator(t), await root.newAdmin()];
  await second.logIn(edge.url, admin.identity, PASSWORD);
  const own = await startConsole(second);
  t.after(() => own.stop());
  await root.delete(`${admin.path}/sessions`);
  await second.logIn(edge.url);
  assert.match(bodyOf(await own.call("/api/admin/clients"), 502).error, /replaced by another/);
});

test(
  "the browser gets the link in a private file, which goes with the console",
  { skip: process.platform !== "linux" },
  async (t) => {
    const [browser, record] = ["browser", "opened"].map((name) => join(operator.folder, name));
    writeFileSync(browser, `#!/bin/sh\necho "$@" > "${record}"\n`);
    chmodSync(browser, 0o700);
    const own = await consoleOf(operator.spawn(["console"], { env: { BROWSER: browser } }).child);
    t.after(() => own.stop());
    const file = await until(() => existsSync(record) && readFileSync(record, "utf8").trim(), "the browser to start");
    assert.ok(!file.includes(own.secret));
    assert.ok(readFileSync(file, "utf8").includes(own.link));
    assert.equal(statSync(dirname(file)).mode & 0o077, 0);
    await own.stop("SIGINT");
    assert.equal(existsSync(file), false);
  },
);

test("it says why it cannot start", async (t) => {
  await newOperator(t).fails(["console", "--no-open"], /not logged in/);
  await operator.fails(["console", "--no-open", "--port", port], /Cannot listen on port[^]*--port/);
});
