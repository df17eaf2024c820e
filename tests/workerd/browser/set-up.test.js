import assert from "node:assert/strict";
import { test } from "node:test";
import { bodyOf, USER } from "../../support/client.js";
import { assertApiError, assertPasses, assertTokenError } from "../../support/expect.js";
import { edgeForFile, edgeForTest } from "../../support/fixtures.js";
import { Management, unique } from "../../support/management.js";
import { App, CALLBACK, Visitor } from "../../support/visitor.js";

const FILES = "https://api.example.com/auth/files.read";
const ROUTES = [
  { path: "/files/*", allow: ["user"], scopes: [FILES] },
  { path: "/*", allow: ["user"] },
];
const edge = await edgeForFile({ settings: { BROWSER_SIGN_IN: "true", ROUTES } });
const root = await Management.signIn(edge);
const allowedOrigin = async (client, path, origin, options = {}) =>
  (await client.call(path, { ...options, headers: { origin, ...options.headers } })).headers.get(
    "access-control-allow-origin",
  );

test("off, it claims no path, no grant and no cookie", async (t) => {
  const off = await edgeForTest(t, {
    settings: {
      ROUTES: [
        { path: "/site/*", allow: ["user"], browser: "user" },
        { path: "/*", allow: ["guest"] },
      ],
    },
  });
  for (const path of [
    "/oauth/authorize",
    "/oauth/logout",
    "/oauth/userinfo",
    "/.well-known/openid-configuration",
    "/security/ui/sign-in",
  ]) {
    const seen = bodyOf(await off.call(path, { headers: { cookie: "edge-auth-user=1" } }));
    assert.deepEqual([seen.url, seen.headers.cookie], [path, "edge-auth-user=1"]);
  }
  assertTokenError(await new App(off, USER).trade({ code: "x" }), 400, "unsupported_grant_type");
  bodyOf(await new Visitor(off).open("/site/a"), 401);
  assert.equal(bodyOf(await off.call("/.well-known/oauth-authorization-server")).authorization_endpoint, undefined);
  assert.equal(await allowedOrigin(off, "/.well-known/jwks.json", "https://app.test"), null);
  assert.match((await off.logged({ event: "doubtful_setting" })).cause, /BROWSER_SIGN_IN/);
});

test("every endpoint that discovery names is served, also under an ISSUER with a path", async (t) => {
  const own = await edgeForTest(t, {
    settings: { BROWSER_SIGN_IN: "true", ISSUER: "https://edge.test/auth", ROUTES: [{ path: "/*", allow: ["guest"] }] },
  });
  const document = bodyOf(await own.call("/auth/.well-known/openid-configuration"));
  const urls = Object.entries(document).filter(([name]) => /_endpoint$|_uri$/.test(name));
  assert.equal(urls.length, 7);
  for (const [, url] of urls) assert.notEqual((await own.call(new URL(url).pathname)).status, 404, url);
  assert.deepEqual(own.origin.requests, []);
});

test("a public client has no secret, and by default no password grant", async () => {
  const app = await root.newClient({ signs_in: "user", public: true });
  assert.deepEqual([app.secret, app.password_grant, app.name, app.redirect_uris], [undefined, false, app.id, []]);
  assertTokenError(await edge.trySignIn(app.credentials), 400, "unauthorized_client");
  await root.patch(app.path, { password_grant: true });
  await edge.signIn(app.credentials);
  assertTokenError(await edge.trySignIn({ ...app.credentials, client_secret: "x" }), 401, "invalid_client");
  assertApiError(await root.send("POST", `${app.path}/secret`, {}), 409);
  for (const fields of [
    { client_credentials: true },
    { introspect: true },
    { manage_users: true },
    { manage_admins: true },
    { secret: "x" },
  ]) {
    assertApiError(
      await root.send("POST", "clients", { id: unique("client"), public: true, ...fields }),
      400,
      /public/,
    );
  }
  await root.patch(app.path, { public: false });
  assertTokenError(await edge.trySignIn(app.credentials), 401, "invalid_client");
});

test("turning public ends the sessions that needed the secret; a new name or address ends nothing", async () => {
  const app = await App.register(edge, root, {});
  const tokens = await app.tokens(new Visitor(edge));
  const changed = await root.patch(app.path, { name: "Mail", redirect_uris: [CALLBACK, "myapp://back"] });
  assert.deepEqual([changed.name, changed.redirect_uris], ["Mail", [CALLBACK, "myapp://back"]]);
  await assertPasses(edge, tokens.access_token);
  assert.equal((await root.patch(app.path, { public: true })).password_grant, false);
  assertTokenError(await app.refresh(tokens, { client_secret: undefined }), 400, "invalid_grant");
});

test("an address that is unsafe or cannot match is refused", async () => {
  const uris = [
    "/cb",
    "localhost:3000/cb",
    "javascript:alert(1)",
    "JavaScript:alert(1)",
    "data:text/html,x",
    "http://app.test/cb",
    "https://app.test/#x",
    "https://*.test/",
    "https://a@b.test/",
    "https:///x",
    "https:x",
    "https://a.test/ b",
    `https://a.test/${"x".repeat(500)}`,
  ];
  for (const uri of uris)
    assertApiError(
      await root.send("POST", "clients", { id: unique("client"), redirect_uris: [uri] }),
      400,
      /redirect_uris/,
    );
});

test("a scope may be a URL", async () => {
  const made = await root.send("POST", "scopes", { name: FILES });
  assert.equal(bodyOf(await edge.call(made.headers.get("location"), { token: root.token })).name, FILES);
  const app = await App.register(edge, root, { public: true, scopes: ["api", FILES] });
  const visitor = new Visitor(edge);
  assert.equal(
    (await assertPasses(edge, (await app.tokens(visitor, { scope: FILES })).access_token, "/files/1"))["x-auth-scopes"],
    FILES,
  );
  bodyOf(await edge.call("/files/1", { token: (await app.tokens(visitor)).access_token }), 403);
  const long = Array.from({ length: 8 }, (_, index) => `https://a.test/${String(index).repeat(180)}`);
  assertApiError(await root.send("PATCH", app.path, { scopes: long }), 400, /1,300/);
});

test("without CORS_ORIGINS any page can finish the code flow, but not try passwords", async () => {
  const from = (path, options) => allowedOrigin(edge, path, "https://app.test", options);
  assert.equal(await from("/.well-known/openid-configuration"), "*");
  assert.equal(await from("/oauth/token", { form: { grant_type: "authorization_code" } }), "*");
  assert.equal(
    await from("/oauth/userinfo", { method: "OPTIONS", headers: { "access-control-request-method": "GET" } }),
    "*",
  );
  assert.equal(await from("/oauth/token", { form: { grant_type: "password", ...USER } }), null);
  assert.equal(await from("/security/account"), null);
});

test("CORS_ORIGINS takes a wildcard host, decides alone, and never opens a page", async (t) => {
  const own = await edgeForTest(t, { settings: { BROWSER_SIGN_IN: "true", CORS_ORIGINS: "https://*.Example.com" } });
  for (const origin of ["https://a.example.com", "https://a.b-1.example.com"])
    assert.equal(await allowedOrigin(own, "/.well-known/jwks.json", origin), origin);
  for (const origin of [
    "https://example.com",
    "https://.example.com",
    "http://a.example.com",
    "https://a.example.com:8443",
    "https://aexample.com",
    "https://a.example.com.evil.test",
    "https://evil.test/.example.com",
    "https://*.example.com",
  ]) {
    assert.equal(await allowedOrigin(own, "/.well-known/jwks.json", origin), null, origin);
  }
  assert.equal(await allowedOrigin(own, "/security/ui/sign-in", "https://a.example.com"), null);
  await own.restart({ CORS_ORIGINS: "https://*.com" });
  bodyOf(await own.call("/"), 500);
});
