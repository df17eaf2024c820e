import assert from "node:assert/strict";
import { after, test } from "node:test";
import { ADMIN, bodyOf, USER } from "../../support/client.js";
import { atOnce, edgeForFile, edgeForTest } from "../../support/fixtures.js";
import { open, serve } from "../../support/http.js";
import { Management } from "../../support/management.js";
import { until } from "../../support/until.js";
import { assertPage, claimsOf, formOn, NAVIGATION, Visitor } from "../../support/visitor.js";

const ROUTES = [
  { path: "/site/*", allow: ["user"], browser: "user" },
  { path: "/desk/*", allow: ["editor"], browser: "user" },
  { path: "/office/*", allow: ["admin"], browser: "admin" },
  { path: "/", allow: ["guest"], browser: "user" },
  { path: "/public/*", allow: ["guest"] },
  { path: "/*", allow: ["user"] },
];
const settings = { BROWSER_SIGN_IN: "true", ROUTES };

/** Echoes the headers, and sets the cookies that `set` parameters name. */
const cookiesAsked = (request) => new URL(request.url, "http://origin").searchParams.getAll("set");
const origin = await serve((request, response) => {
  response.writeHead(200, {
    "content-type": "application/json",
    "cache-control": request.headers["x-say"] ?? "public, max-age=60",
    "set-cookie": cookiesAsked(request),
  });
  response.end(JSON.stringify(request.headers));
});
origin.server.on("upgrade", async (request, socket) => {
  const hash = await crypto.subtle.digest(
    "SHA-1",
    Buffer.from(`${request.headers["sec-websocket-key"]}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`),
  );
  const lines = [
    "Upgrade: websocket",
    "Connection: Upgrade",
    `Sec-WebSocket-Accept: ${Buffer.from(hash).toString("base64")}`,
    ...cookiesAsked(request).map((cookie) => `Set-Cookie: ${cookie}`),
  ];
  socket.on("error", () => {}).end(`HTTP/1.1 101 Switching Protocols\r\n${lines.join("\r\n")}\r\n\r\n`);
});
after(() => origin.stop());

const edge = await edgeForFile({ probe: true, instances: 2, originUrl: origin.url, settings });
const root = await Management.signIn(edge);
await root.create("roles", { name: "editor", kind: "user" });

async function signedIn(credentials = USER, client = edge) {
  const visitor = new Visitor(client);
  await visitor.signIn(credentials);
  return visitor;
}
const browser = await signedIn();
const cookie = `edge-auth-user=${browser.cookies.get("edge-auth-user")}`;

async function upgrade(target, headers) {
  const handshake = {
    connection: "Upgrade",
    upgrade: "websocket",
    "sec-websocket-version": "13",
    "sec-websocket-key": "AAAAAAAAAAAAAAAAAAAAAA==",
  };
  const { outgoing, response } = open(edge.url, target, { headers: { ...handshake, cookie, ...headers } });
  const upgraded = new Promise((resolve) =>
    outgoing.on("upgrade", (answer, socket) => resolve(socket.destroy() && answer)),
  );
  outgoing.end();
  return Promise.race([upgraded, response.then((answer) => answer.resume())]);
}

test("a page load signs in and comes back, and the origin is told who it is", async () => {
  const back = await new Visitor(edge).signIn(USER, "/site/a%20b?x=1&y=%2F");
  assert.equal(back.path, "/site/a%20b?x=1&y=%2F");
  const told = bodyOf(back);
  assert.deepEqual(
    [told["x-auth-identity"], told["x-auth-client"], told["x-auth-scopes"]],
    [USER.username, "_browser", "api"],
  );
  assert.equal(claimsOf(told["x-auth-assertion"]).uid, told["x-auth-id"]);
});

test("without a session, only a page load is redirected", async () => {
  for (const options of [
    {},
    { headers: { "sec-fetch-dest": "empty", accept: "text/html" } },
    { headers: { "sec-fetch-dest": "image" } },
    { method: "POST", headers: NAVIGATION },
    { token: "x", headers: NAVIGATION },
  ]) {
    assert.match((await edge.call("/site/a", options)).headers.get("www-authenticate"), /^Bearer/);
  }
  for (const headers of [NAVIGATION, { accept: "text/html,*/*" }]) bodyOf(await edge.call("/site/a", { headers }), 303);
  bodyOf(await edge.call("/users/1", { headers: NAVIGATION }), 401);
});

test("promise: The cookie is accepted only on browser rules for its kind of account, and for a write or a WebSocket only from the same web origin.", async () => {
  const kindAt = async (path, options) => (await browser.call(path, options)).body["x-auth-kind"];
  assert.deepEqual([await kindAt("/"), await kindAt("/public/a"), await kindAt("/site/a")], ["user", "guest", "user"]);
  for (const path of [
    "/users/1",
    "/office/a",
    "/site/..%2Fusers",
    "/security/account",
    "/security/admin/users",
    "/oauth/userinfo",
  ])
    bodyOf(await browser.call(path), 401);
  bodyOf(await edge.call("/office/a", { headers: { cookie: cookie.replace("user", "admin") } }), 401);
  bodyOf(await browser.call("/site/a", { token: "wrong" }), 401);

  const ours = [{ "sec-fetch-site": "same-origin" }, { origin: edge.url }];
  const others = [
    {},
    { "sec-fetch-site": "same-site", origin: edge.url },
    { "sec-fetch-site": "cross-site" },
    { origin: "http://127.0.0.1:1" },
    { origin: "null" },
  ];
  for (const headers of [...ours, ...others]) {
    const counts = ours.includes(headers);
    for (const method of ["POST", "DELETE", "PROPPATCH"])
      bodyOf(await browser.call("/site/a", { method, headers }), counts ? 200 : 401);
    assert.equal(await kindAt("/", { method: "POST", headers }), counts ? "user" : "guest");
    assert.equal((await upgrade("/site/socket", headers)).statusCode, counts ? 101 : 401);
  }
});

test("promise: The origin can neither see nor set the cookies of the Worker.", async () => {
  for (const path of ["/site/a", "/public/a"]) {
    assert.equal(bodyOf(await browser.call(path)).cookie, undefined);
    const mixed = `a=1; ${cookie}; __Host-Http-edge-auth-admin=x;edge-auth-form =y; not-edge-auth-user=2`;
    assert.equal(bodyOf(await edge.call(path, { headers: { cookie: mixed } })).cookie, "a=1; not-edge-auth-user=2");
  }
  const planted = [
    "edge-auth-user=x",
    "edge-auth-admin =x; Path=/office",
    "=edge-auth-user=x",
    "__Host-Http-edge-auth-form=x; Secure",
    "theirs=1; Path=/",
  ];
  const query = new URLSearchParams(planted.map((line) => ["set", line]));
  assert.deepEqual((await edge.call(`/public/a?${query}`)).headers.getSetCookie(), ["theirs=1; Path=/"]);
  const socket = await upgrade(`/public/a?${query}`);
  assert.deepEqual([socket.statusCode, socket.headers["set-cookie"]], [101, ["theirs=1; Path=/"]]);
});

test("the cookie is HttpOnly and Lax", async () => {
  const visitor = new Visitor(edge);
  const { action, fields } = formOn(await visitor.open("/security/ui/sign-in"));
  const answer = await visitor.call(action, { form: { ...fields, ...USER } });
  assert.match(
    answer.headers.getSetCookie()[0],
    /^edge-auth-user=eac1_[\w.-]+; Max-Age=2592000; Path=\/; HttpOnly; SameSite=Lax$/,
  );
});

test("a changed cookie is no cookie", async () => {
  const [head, body, mac] = cookie.split(".");
  const raised = Buffer.from(JSON.stringify({ ...claimsOf(cookie), roles: ["editor"] })).toString("base64url");
  const unsigned = `edge-auth-user=eac1_${Buffer.from('{"alg":"none"}').toString("base64url")}`;
  for (const forged of [
    `${head}.${raised}.${mac}`,
    `${head}.${body}.`,
    `${unsigned}.${body}.`,
    `${cookie}A`,
    "edge-auth-user=",
  ]) {
    bodyOf(await edge.call("/desk/a", { headers: { cookie: forged } }), 401);
  }
});

test("the wrong role gets a page that offers another account, and a script gets JSON", async () => {
  assertPage(await browser.open("/desk/a"), 403, /sign-out\?return_to=%2Fdesk%2Fa/);
  assert.ok(bodyOf(await browser.call("/desk/a"), 403).error);
});

test("a browser can be a user and an admin at once", async () => {
  const both = browser.copy();
  assert.equal(bodyOf(await both.signIn(ADMIN, "/office/a"))["x-auth-kind"], "admin");
  assert.equal(bodyOf(await both.call("/site/a"))["x-auth-kind"], "user");
});

test("a change of roles holds at once, and signs nobody out", async () => {
  const user = await root.newUser();
  const visitor = await signedIn(user.credentials);
  await root.patch(user.path, { roles: ["editor"] });
  bodyOf(await visitor.copy().call("/site/a"), 403);
  assert.equal(bodyOf(await visitor.call("/desk/a"))["x-auth-roles"], "editor");
  assert.deepEqual(claimsOf(visitor.cookies.get("edge-auth-user")).roles, ["editor"]);
});

test("promise: A cookie is revoked in the same way as an access token.", async () => {
  const far = edge.instances[1];
  const endings = [
    (user) => root.patch(user.path, { password: "another password" }),
    (user) => root.patch(user.path, { status: "inactive" }),
    (user) => root.delete(user.path),
    (user) => root.delete(`${user.path}/sessions`),
    async (user) => root.delete(`${user.path}/sessions/${(await root.all(`${user.path}/sessions`))[0].id}`),
  ];
  const visitors = [];
  for (const end of endings) {
    const user = await root.newUser();
    const visitor = await signedIn(user.credentials);
    bodyOf(await visitor.copy(far).call("/site/a"));
    await end(user);
    bodyOf(await visitor.call("/site/a"), 401);
    visitors.push(visitor.copy(far));
  }
  await far.probe.advanceClock(10);
  for (const visitor of visitors) assertPage(await visitor.open("/site/a"), 200, /name="password"/);
});

test("a warm request reads no storage; a stale cookie is renewed; a fault signs nobody out", async (t) => {
  const own = await edgeForTest(t, {
    probe: true,
    originUrl: origin.url,
    settings: { ...settings, ACCESS_TOKEN_TTL: "600", REFRESH_TOKEN_TTL: "6000" },
  });
  const visitor = await signedIn(USER, own);
  await until(
    async () => (await own.probe.callsDuring(async () => bodyOf(await visitor.call("/site/a")))).length === 0,
    "a request without storage calls",
  );

  await own.probe.advanceClock(4000);
  await own.probe.inject({ on: "d1", effect: "error" });
  const before = visitor.copy();
  assertPage(await visitor.open("/site/a"), 503, /nothing has changed/);
  bodyOf(await visitor.call("/"), 503);
  assert.deepEqual(visitor.cookies, before.cookies);

  await own.probe.heal();
  for (const answer of await atOnce(5, () => before.copy().call("/site/a?set=theirs=1"))) {
    assert.deepEqual(
      [answer.status, answer.headers.getSetCookie().length, answer.headers.get("cache-control")],
      [200, 2, "no-store"],
    );
  }
  await visitor.call("/site/a");
  assert.equal((await visitor.call("/site/a")).headers.get("cache-control"), "public, max-age=60");

  await own.probe.advanceClock(4000);
  bodyOf(await before.call("/site/a"), 401);
  bodyOf(await visitor.call("/site/a"));
  await own.probe.advanceClock(6001);
  bodyOf(await visitor.call("/site/a"), 401);
});

test("a cookie of ours does not count inside the value of another, which anyone may set", async () => {
  const visitor = await signedIn();
  const own = `edge-auth-user=${visitor.cookies.get("edge-auth-user")}`;
  bodyOf(await edge.call("/site/a", { headers: { cookie: `x=1,${own}` } }), 401);
  bodyOf(await edge.call("/site/a", { headers: { cookie: `x=1,edge-auth-user=junk; ${own}` } }));
});

test("an answer to a cookie is private, unless the origin says that it may be shared", async () => {
  const visitor = await signedIn();
  const got = async (said) =>
    (await visitor.call("/site/a.pdf", { headers: { "x-say": said } })).headers.get("cache-control");
  for (const said of ["max-age=600", 'private="x", max-age=1']) assert.equal(await got(said), `${said}, private`);
  for (const said of ["s-maxage=5", "max-age=5, Public", "no-store"]) assert.equal(await got(said), said);
});
